"""Deterministic limits of the chain."""
