"""Carry out a job: check it, put it on a SimPy clock, and share its replicas out."""
