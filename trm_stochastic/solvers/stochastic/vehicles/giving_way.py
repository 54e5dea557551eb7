"""Each vehicle of a major stream stops the clocks of a minor turn for a pause.

In a Poisson stream, a pause of t0 leaves the share exp(-q t0) of the time open, which gives
Siegloch's capacity. Cells even a stream out, so that fewer pauses overlap and less time stays open.
The pause is therefore shortened until that share comes out. It never grows beyond t0, so platoons
leave more time open, as they do on the street.
"""

import math
from typing import Any

import numpy as np
from numpy import uint64

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.random import uniform_from
from trm_stochastic.solvers.stochastic.vehicles.clocks import mark_stale
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic

_NEWEST = 1 / 20  # the weight of each major headway in their running mean
_LONGEST_HEADWAY = 10.0  # in t0; a longer lull must not be remembered for longer
_CORRECTION = 0.1  # the part of each error that goes into the level
_HIGHEST_LEVEL = 1.5  # in t0; with room above t0, chance alone does not shorten the pause


@inlined
def reset(minor: Any) -> None:
    minor.level = minor.pause = minor.longest_pause
    minor.headway = 2 * minor.longest_pause
    minor.passed_at, minor.may_have_head, minor.cleared = -np.inf, False, 0
    forget_pauses(minor)


@inlined
def forget_pauses(minor: Any) -> None:
    """Nobody then counts as waiting for a gap."""
    minor.until, minor.opposing = -np.inf, NONE


@inlined
def major_passes(traffic: Traffic, conflict: Any, way: Any, now: float) -> None:
    state, minor = traffic.state[0], traffic.minors[uint64(conflict.minor)]
    t0 = minor.longest_pause
    if minor.opposing != NONE and _ends_queue(traffic, minor, way.source):
        minor.until, minor.passed_at = now + min(way.lag, t0) * state.unit, now
        mark_stale(traffic, minor.outlet)
        return
    if t0 <= 0 or (conflict.part < 1 and uniform_from(state) > conflict.part):
        return
    headway = min((now - minor.passed_at) * state.scale, _LONGEST_HEADWAY * t0)
    minor.passed_at = now
    minor.headway += (headway - minor.headway) * _NEWEST
    due = _mean_blocked(t0, minor.headway)
    level = minor.level + _CORRECTION * (due - min(headway, minor.pause))
    minor.level = min(max(level, 0.0), _HIGHEST_LEVEL * t0)
    minor.pause = min(minor.level, t0)
    _wait(traffic, conflict.minor, minor.pause, now)


@inlined
def _mean_blocked(t0: float, headway: float) -> float:
    """The part of each headway that pauses cover, in a Poisson stream."""
    if t0 > 3 * headway:
        return headway * (1 - math.exp(-t0 / headway))
    # This Pade fraction is within 0.0001 of that, and much quicker.
    t2, h2 = t0 * t0, headway * headway
    even = h2 * (h2 + t2 * (3 / 28)) + t2 * t2 * (1 / 1680)
    odd = t0 * headway * (h2 / 2 + t2 * (1 / 84))
    return 2 * headway * odd / (even + odd)


@inlined
def queue_starts(traffic: Traffic, index: int, source: int, now: float) -> None:
    """Those who give way to a queue wait while it starts to move."""
    minor = traffic.minors[uint64(index)]
    minor.opposing = source
    _wait(traffic, index, minor.longest_pause, now)


@inlined
def _ends_queue(traffic: Traffic, minor: Any, source: int) -> bool:
    """A queue has had a pause before its first vehicle, so its last need only clear the way."""
    if traffic.queues[uint64(source)].count:
        minor.opposing = source
    elif traffic.queues[uint64(minor.opposing)].count == 0:
        minor.opposing = NONE
    return bool(minor.opposing == NONE)


@inlined
def _wait(traffic: Traffic, index: int, pause: float, now: float) -> None:
    minor = traffic.minors[uint64(index)]
    until = now + pause * traffic.state[0].unit
    if minor.has_priority or until <= minor.until:
        return
    minor.until = until
    if minor.may_have_head:
        minor.may_have_head = False
        mark_stale(traffic, minor.outlet)
