"""Studies that run many ensembles, and report what they find."""
