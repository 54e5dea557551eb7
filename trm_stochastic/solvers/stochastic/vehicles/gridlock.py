"""Find the full queues whose heads all wait for one another, and so will never move again."""

from typing import Any

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined, kernel, never_inline
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic


@kernel
def mark_locked_loops(traffic: Traffic, readings: Floats) -> None:
    """A loop reads as endlessly full if it is locked, and as empty otherwise."""
    never_inline()
    state, queues = traffic.state[0], traffic.queues
    for loop in range(state.loops):
        readings[state.loop_column + loop] = 0
    has_full_loop_cell = False
    for queue in queues:
        queue.is_stuck = queue.count >= queue.places and queue.held == 0
        has_full_loop_cell |= queue.is_stuck and queue.loop != NONE
    if not has_full_loop_cell:
        return
    is_settled = False
    while not is_settled:
        is_settled = True
        for queue in queues[::-1]:
            if queue.is_stuck and _can_move(traffic, queue):
                queue.is_stuck = is_settled = False
    for queue in queues:
        if queue.is_stuck and queue.loop != NONE:
            readings[state.loop_column + queue.loop] = np.inf


@inlined
def _can_move(traffic: Traffic, queue: Any) -> bool:
    for index in traffic.lists[queue.first_outlet : queue.last_outlet]:
        outlet = traffic.outlets[index]
        for clock in traffic.clocks[outlet.first_clock : outlet.last_clock]:
            if clock.way != NONE:
                target = traffic.ways[clock.way].target
                if target < 0 or not traffic.queues[target].is_stuck:
                    return True
    return False
