"""Take the measures of a run, in the same way for every method.

A solver hands over the *moves* from one leg of road to another, and about once a second a *frame*
with all counts. The moves give each vehicle's delay. The frames give the queues and the greens.
"""
