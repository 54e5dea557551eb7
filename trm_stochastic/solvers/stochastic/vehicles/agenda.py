"""A tournament that keeps the clock which is due first.

A key holds the leading bits of a time and then the number of its clock, so that one comparison of
whole numbers plays a match. Times that agree to about ten digits may swap places.
"""

import numpy as np
from numpy import float64, uint64

from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic

_ROOT = 1
_NEVER = np.array(np.inf).view(uint64)[()]


@inlined
def clear(traffic: Traffic) -> None:
    for node in range(len(traffic.agenda)):
        traffic.agenda[node] = _NEVER


@inlined
def first_clock(traffic: Traffic) -> int:
    return int(traffic.agenda[_ROOT] & uint64(len(traffic.agenda) // 2 - 1))


@inlined
def set_due(traffic: Traffic, clock: int, time: float) -> None:
    agenda = traffic.agenda
    leaves = uint64(len(agenda) // 2)
    traffic.clocks[uint64(clock)].due = time
    key = float64(time).view(uint64) & ~(leaves - uint64(1)) | uint64(clock)
    node = leaves + uint64(clock)
    agenda[node] = key
    while node > _ROOT:
        key = min(key, agenda[node ^ uint64(1)])
        node >>= uint64(1)
        agenda[node] = key
