"""Whole runs and what is learnt from them."""
