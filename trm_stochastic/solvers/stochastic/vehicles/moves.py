"""Fire the clocks in their order, and move their vehicles."""

from typing import Any

from numpy import uint64

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.chain import Chain, fire
from trm_stochastic.solvers.stochastic.vehicles import agenda, agents, giving_way
from trm_stochastic.solvers.stochastic.vehicles.clocks import mark_stale, update_queue, update_stale
from trm_stochastic.solvers.stochastic.vehicles.draws import next_draw
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic

_WORK_OF_A_MOVE = 8


@inlined
def advance(chain: Chain, traffic: Traffic, until: float, work: int) -> int:
    """Fire the moves up to `until`, the end of the work or a check. Returns the work left."""
    state, own = chain.state[0], traffic.state[0]
    while True:
        if own.stale_count:
            update_stale(chain, traffic)
        number = agenda.first_clock(traffic)
        clock = traffic.clocks[uint64(number)]
        now = max(clock.due, own.now)
        if now > until or work <= 0 or state.moves_until_check <= 0:
            break
        way = traffic.ways[uint64(clock.way)]
        if way.source < 0 and not agents.has_free_row(traffic):
            break
        own.now = now
        agenda.take_off(traffic, number)
        _move(chain, traffic, clock, way, now)
        work -= _WORK_OF_A_MOVE
    state.next_time = now
    return work


@inlined
def _move(chain: Chain, traffic: Traffic, clock: Any, way: Any, now: float) -> None:
    row, source, target = clock.vehicle, way.source, way.target
    if source < 0:
        row = agents.brought_by(traffic, way.reaction, False)
        mark_stale(traffic, way.outlet)
    else:
        agents.leave(traffic, row, traffic.queues[uint64(source)])
        clock.way = NONE
        _update_room(traffic, traffic.queues[uint64(source)], 1)
    vehicle = traffic.vehicles[uint64(row)]
    vehicle.draw = clock.draw
    clock.draw = clock.left = next_draw(traffic.draws[0])
    clock.rate, clock.fired_at = 0.0, now
    if way.takes_any_clock:
        traffic.roles[uint64(way.reaction)].fired_at = now
    count_move(chain, way.reaction, vehicle, source, target, now)
    if target < 0:
        agents.retire(traffic, row)
    else:
        if way.onto != NONE:
            agents.enter_road(traffic, vehicle, way.onto)
            for place in range(way.first_conflict, way.last_conflict):
                giving_way.major_passes(traffic, traffic.conflicts[uint64(place)], way, now)
        _join(traffic, row, target, way.lag, now)
    if source >= 0:
        update_queue(traffic, traffic.queues[uint64(source)], now)


@inlined
def _join(traffic: Traffic, row: int, index: int, lag: float, now: float) -> None:
    queue = traffic.queues[uint64(index)]
    agents.join(traffic, row, index, lag, now)
    _update_room(traffic, queue, 0)
    update_queue(traffic, queue, now)


@inlined
def _update_room(traffic: Traffic, queue: Any, fallen_by: int) -> None:
    if queue.count + fallen_by > queue.open_until:
        agents.look_up_room(traffic, queue)
        for place in range(queue.first_inlet, queue.last_inlet):
            mark_stale(traffic, traffic.lists[uint64(place)])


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
    reaction = state.arriving_by
    state.arriving -= 1
    row = agents.brought_by(traffic, reaction, state.are_added)
    waiting_cell = chain.details[reaction].target
    count_move(chain, reaction, traffic.vehicles[row], NONE, waiting_cell, state.now)
    agents.join(traffic, row, waiting_cell, 0.0, state.now)
    update_queue(traffic, traffic.queues[waiting_cell], state.now)
