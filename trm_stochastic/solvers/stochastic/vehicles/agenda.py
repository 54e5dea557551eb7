"""A wide, flat tournament that keeps the clock which is due first.

Its lowest level has a key for each clock, and each higher one the least key of each group below.
A key holds the leading bits of a time and then the number of its clock, so that one comparison of
whole numbers plays a match. Times that agree to about ten digits may swap places.
"""

import numpy as np
from numpy import float64, int64, uint64

from trm_stochastic.common.arrays import Ints
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.vehicles.intrinsics import GROUP, least_of_group
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic

_NEVER = int(np.array(np.inf).view(np.int64))
_MANY_CLOCKS = 200


def level_starts(clocks: int) -> Ints:
    """Where each level above the lowest begins. The last is the winner."""
    starts, entries = [0], clocks
    while entries > 1 or len(starts) < 2:
        entries = -(-entries // GROUP)
        starts.append(starts[-1] + GROUP * entries)
    return np.array(starts[1:], np.int64)


def branchless_levels(clocks: int) -> int:
    """How many levels `set_due` updates without a branch. In a small network that is all."""
    return len(level_starts(clocks)) - (clocks > _MANY_CLOCKS)


@inlined
def clear(traffic: Traffic) -> None:
    for node in range(len(traffic.agenda)):
        traffic.agenda[node] = _NEVER


@inlined
def first_clock(traffic: Traffic) -> int:
    return int(traffic.agenda[uint64(len(traffic.agenda) - 1)] & traffic.state[0].clock_bits)


@inlined
def take_off(traffic: Traffic, clock: int) -> None:
    """The clock is never due, until it is set again."""
    agenda, node, below = traffic.agenda, clock, 0
    traffic.clocks[uint64(clock)].due = np.inf
    agenda[uint64(clock)] = _NEVER
    for level in range(len(traffic.levels)):
        node //= GROUP
        start = traffic.levels[uint64(level)]
        agenda[uint64(start + node)] = least_of_group(agenda, below + GROUP * node)
        below = start


@inlined
def set_due(traffic: Traffic, clock: int, time: float) -> None:
    agenda, node = traffic.agenda, clock
    key = float64(time).view(int64) & ~traffic.state[0].clock_bits | clock
    # An earlier time, which is the usual case, needs no look at the rest of its groups.
    if key > agenda[uint64(clock)]:
        take_off(traffic, clock)
    traffic.clocks[uint64(clock)].due = time
    agenda[uint64(clock)] = key
    for level in range(traffic.state[0].branchless_levels):
        node //= GROUP
        place = uint64(traffic.levels[uint64(level)] + node)
        agenda[place] = min(agenda[place], key)
    # Among many clocks this is rare, so the processor can begin the next move before it knows.
    if key < agenda[uint64(len(agenda) - 1)]:
        agenda[uint64(len(agenda) - 1)] = key
