"""From a table of detector flows and speeds to a scenario."""
