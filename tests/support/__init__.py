"""Helpers, and the independent truth that the tests hold the package against."""
