"""The random numbers of vehicles: gamma numbers for the clocks, and each vehicle's own choices."""

import math
from typing import Any

from numpy import float64, uint64

from trm_stochastic.solvers.jit import inlined, kernel, never_inline
from trm_stochastic.solvers.stochastic.random import (
    GOLDEN_STEP,
    Stream,
    Word,
    logarithm,
    mixed,
    uniform,
)
from trm_stochastic.solvers.stochastic.vehicles.traffic import DRAWS_AT_ONCE


@inlined
def derived_key(key: Word, salt: int) -> Word:
    return mixed(key + uint64(salt) * GOLDEN_STEP)


@inlined
def own_chance(key: Word, salt: int) -> float:
    """A uniform number that depends on these alone, and not on what else has been drawn."""
    return float(float64(derived_key(key, salt) >> uint64(11)) * 2.0**-53)


@inlined
def next_draw(state: Any) -> float:
    """A gamma number with the mean 1, whose coefficient of variation is `headway_cv`."""
    if state.draws_used == DRAWS_AT_ONCE:
        _refill(state)
    state.draws_used += 1
    return float(state.draws[state.draws_used - 1])


@kernel
def _refill(state: Any) -> None:
    """By the method of Marsaglia and Tsang (2000)."""
    never_inline()
    state.draws_used = 0
    if state.headway_cv < 1e-6:
        for filled in range(DRAWS_AT_ONCE):
            state.draws[filled] = 1
        return
    stream, filled = (state.a, state.b, state.c, state.counter), 0
    shape = 1 / state.headway_cv**2
    # The method needs a shape of 1 or more. A power of a uniform number then lowers it by 1.
    d = (shape if shape >= 1 else shape + 1) - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while filled < DRAWS_AT_ONCE:
        one, other, stream = _two_normals(stream)
        for x in (one, other):
            u, stream = uniform(stream)
            v = (1 + c * x) * (1 + c * x) * (1 + c * x)
            if v <= 0 or filled == DRAWS_AT_ONCE:
                continue
            if u < 1 - 0.0331 * x**4 or logarithm(u) < x * x / 2 + d * (1 - v + logarithm(v)):
                if shape < 1:
                    u, stream = uniform(stream)
                    v *= u ** (1 / shape)
                state.draws[filled] = d * v / shape
                filled += 1
    state.a, state.b, state.c, state.counter = stream


@inlined
def _two_normals(stream: Stream) -> tuple[float, float, Stream]:
    """By Marsaglia's polar method."""
    while True:
        x, stream = uniform(stream)
        y, stream = uniform(stream)
        x, y = 2 * x - 1, 2 * y - 1
        square = x * x + y * y
        if square < 1:
            stretch = math.sqrt(-2 * logarithm(square) / square)
            return x * stretch, y * stretch, stream
