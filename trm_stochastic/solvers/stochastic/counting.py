"""Poisson and binomial numbers, at a cost that does not grow with their size."""

import math

from trm_stochastic.solvers.jit import kernel
from trm_stochastic.solvers.stochastic.random import Stream, uniform


@kernel
def poisson(mean: float, stream: Stream) -> tuple[int, Stream]:
    """By inversion for a small mean, and otherwise by Hörmann's (1993) transformed rejection."""
    if mean < 10:
        left, stream = uniform(stream)
        count, term = 0, math.exp(-mean)
        while left > term > 0:
            left -= term
            count += 1
            term *= mean / count
        return count, stream
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = 0.02483 * b - 0.059
    while True:
        u, stream = uniform(stream)
        v, stream = uniform(stream)
        edge = 0.5 - abs(u - 0.5)
        guess = (2 * a / edge + b) * (u - 0.5) + mean + 0.43
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return int(guess), stream
        if guess >= 0 and (edge >= 0.013 or v <= edge):
            count = int(guess)
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / edge**2 + b)
            if math.log(height) <= count * math.log(mean) - mean - math.lgamma(count + 1):
                return count, stream


@kernel
def binomial(trials: int, chance: float, stream: Stream) -> tuple[int, Stream]:
    """Given their sum, one of two Poisson numbers is binomial. That settles most of the trials."""
    successes = 0
    while trials > 64:
        most = trials - 2 * math.sqrt(trials)
        hits, stream = poisson(most * chance, stream)
        misses, stream = poisson(most * (1 - chance), stream)
        if hits + misses <= trials:
            successes += hits
            trials -= hits + misses
    for _ in range(trials):
        fraction, stream = uniform(stream)
        successes += fraction < chance
    return successes, stream
