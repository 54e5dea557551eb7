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
    seed_block,
    uniform,
)
from trm_stochastic.solvers.stochastic.vehicles.traffic import STREAMS, TRIALS_AT_ONCE

_WIDTH = 2 * math.sqrt(2 / math.e)  # of the box around the normal law's region
_LEAST_ROOT = 1e-100  # stands for any below 0, and is never accepted


@inlined
def derived_key(key: Word, salt: int) -> Word:
    return mixed(key + uint64(salt) * GOLDEN_STEP)


@inlined
def own_chance(key: Word, salt: int) -> float:
    """A uniform number that depends on these alone, and not on what else has been drawn."""
    return float(float64(derived_key(key, salt) >> uint64(11)) * 2.0**-53)


@inlined
def seed(draws: Any, stream: Stream) -> None:
    draws.used = draws.filled = 0
    seed_block(draws, stream)


@inlined
def next_draw(draws: Any) -> float:
    """A gamma number with the mean 1, whose coefficient of variation is `headway_cv`."""
    if draws.used == draws.filled:
        _refill(draws)
    draws.used += 1
    return float(draws.numbers[uint64(draws.used - 1)])


@kernel
def _refill(draws: Any) -> None:
    never_inline()
    draws.used, draws.filled = 0, 0
    if draws.headway_cv < 1e-6:
        for index in range(TRIALS_AT_ONCE):
            draws.numbers[index] = 1
        draws.filled = TRIALS_AT_ONCE
        return
    shape = 1 / draws.headway_cv**2
    # The method needs a shape of 1 or more. A power of a uniform number then lowers it by 1.
    d = (shape if shape >= 1 else shape + 1) - 1 / 3
    while draws.filled == 0:
        _draw_uniforms(draws)
        draws.filled = _keep_accepted(draws, d, d / shape)
    if shape < 1:
        _draw_uniforms(draws)
        for index in range(draws.filled):
            draws.numbers[index] *= draws.heights[index] ** (1 / shape)


@inlined
def _draw_uniforms(draws: Any) -> None:
    a, b, c, counter = draws.a, draws.b, draws.c, draws.counter
    for first in range(0, TRIALS_AT_ONCE, STREAMS):
        for own in range(STREAMS):
            draws.heights[first + own], stream = uniform((a[own], b[own], c[own], counter[own]))
            draws.widths[first + own], (a[own], b[own], c[own], counter[own]) = uniform(stream)


@inlined
def _keep_accepted(draws: Any, d: float, unit: float) -> int:
    """Marsaglia and Tsang (2000) write a gamma number as d (1 + c x)^3, with x nearly normal.

    The density of x lies under the normal one, so the ratio of two uniforms draws it (Kinderman and
    Monahan 1977). These loops have no branches, and the first becomes vector instructions.
    """
    c = 1 / math.sqrt(9 * d)
    for trial in range(TRIALS_AT_ONCE):
        height = draws.heights[trial]
        root = max(1 + c * _WIDTH * (draws.widths[trial] - 0.5) / height, _LEAST_ROOT)
        cube = root * root * root
        is_accepted = 2 * logarithm(height) < d * (1 - cube + logarithm(cube))
        draws.widths[trial] = unit * cube if is_accepted else 0.0
    filled = 0
    for trial in range(TRIALS_AT_ONCE):
        draws.numbers[uint64(filled)] = draws.widths[trial]
        filled += draws.widths[trial] > 0
    return filled
