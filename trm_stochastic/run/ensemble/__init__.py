"""Many replicas, in batches: on threads, processes or a cluster, and across interruptions."""
