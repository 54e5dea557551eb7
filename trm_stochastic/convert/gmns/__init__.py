"""Turn a network in the General Modeling Network Specification into a scenario."""
