"""Fire the clocks in their order, and move their vehicles."""

from typing import Any

import numpy as np
from numpy import uint64

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.chain import Chain, fire
from trm_stochastic.solvers.stochastic.vehicles import agents, giving_way
from trm_stochastic.solvers.stochastic.vehicles.clocks import mark_stale, next_due, update_stale
from trm_stochastic.solvers.stochastic.vehicles.draws import next_draw
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic

_WORK_OF_A_MOVE = 8


@inlined
def advance(chain: Chain, traffic: Traffic, until: float, work: int) -> int:
    """Fire the moves up to `until`, the end of the work or a check. Returns the work left."""
    state = chain.state[0]
    while True:
        update_stale(chain, traffic)
        now, entry = next_due(traffic)
        state.next_time = now
        if now > until or work <= 0 or state.moves_until_check <= 0:
            return work
        if entry >= len(traffic.clocks):
            giving_way.stop_waiting(traffic, entry - len(traffic.clocks), now)
        elif agents.has_free_row(traffic):
            _move(chain, traffic, traffic.clocks[uint64(entry)], now)
        else:
            return work
        work -= _WORK_OF_A_MOVE


@inlined
def _move(chain: Chain, traffic: Traffic, clock: Any, now: float) -> None:
    way, row = traffic.ways[uint64(clock.way)], clock.vehicle
    if way.source < 0:
        row = agents.brought_by(traffic, way.reaction, False)
        mark_stale(traffic, way.outlet, now)
    else:
        agents.leave(traffic, row)
        clock.way = NONE
        _count_changed(traffic, way.source, 1, now)
    vehicle = traffic.vehicles[uint64(row)]
    vehicle.draw = clock.draw
    clock.draw = clock.left = next_draw(traffic.state[0])
    # No rate is negative, so the next update is sure to reschedule the clock.
    clock.rate, clock.fired_at = -np.inf, now
    traffic.roles[uint64(way.reaction)].fired_at = now
    count_move(chain, way.reaction, vehicle, way.source, way.target, now)
    if way.target < 0:
        agents.retire(traffic, row)
    else:
        if way.onto != NONE:
            agents.enter_road(traffic, vehicle, way.onto)
        agents.join(traffic, row, way.target, way.lag, now)
        _count_changed(traffic, way.target, 0, now)
    for place in range(way.first_conflict, way.last_conflict):
        giving_way.major_passes(traffic, traffic.conflicts[uint64(place)], now)


@inlined
def _count_changed(traffic: Traffic, index: int, fallen_by: int, now: float) -> None:
    queue = traffic.queues[uint64(index)]
    for place in range(queue.first_outlet, queue.last_outlet):
        mark_stale(traffic, traffic.lists[uint64(place)], now)
    if queue.count + fallen_by > queue.open_until:
        for place in range(queue.first_inlet, queue.last_inlet):
            mark_stale(traffic, traffic.lists[uint64(place)], now)


@inlined
def count_move(
    chain: Chain, reaction: int, vehicle: Any, source: int, target: int, now: float
) -> None:
    """The counts, the counters, the watches and the log are those of any other sampler."""
    fire(chain, reaction, 1, now)
    if len(chain.log) and chain.reactions[uint64(reaction)].observed:
        move = chain.log[chain.state[0].logged - 1]
        move.unit, move.vehicle_class = vehicle.number, vehicle.vehicle_class
        move.source, move.target = source, target


@inlined
def arrive(chain: Chain, traffic: Traffic) -> None:
    """Put one of the units that are arriving into its waiting cell."""
    state = traffic.state[0]
    reaction, now = state.arriving_by, state.arriving_at
    state.arriving -= 1
    row = agents.brought_by(traffic, reaction, state.are_added)
    waiting_cell = chain.details[reaction].target
    count_move(chain, reaction, traffic.vehicles[row], NONE, waiting_cell, now)
    agents.join(traffic, row, waiting_cell, 0.0, now)
    _count_changed(traffic, waiting_cell, 0, now)
