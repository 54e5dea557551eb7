"""Exact simulation of the counts, compiled with Numba."""
