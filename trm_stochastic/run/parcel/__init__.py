"""Carry the user's own code to another process, as the caller has it now.

Pickle sends a function by its name, and a worker would then run whatever it once imported. So here
all that a controller can reach in the user's modules goes by value. Libraries go by name, with
marks by which a worker sees that its own differ.
"""
