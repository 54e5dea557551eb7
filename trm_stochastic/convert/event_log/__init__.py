"""Calibrate an approach of a signal to the event log of its controller."""
