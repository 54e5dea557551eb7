"""Scenarios from other people's files, and scenarios and results in other formats."""
