"""The sampler for whole vehicles: the next reaction method (Anderson 2007) with gamma clocks.

A clock runs at the rate of its move. The move fires when the integral of that rate reaches a gamma
number with the mean 1. Nothing here needs a time step, a bound on the rates or a monotone law.
"""
