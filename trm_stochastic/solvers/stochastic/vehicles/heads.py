"""Give the first vehicles of a queue a clock each."""

from typing import Any

from numpy import uint64

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.vehicles.agents import way_of
from trm_stochastic.solvers.stochastic.vehicles.intrinsics import choose
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic


@inlined
def seat_heads(traffic: Traffic, outlet: Any, now: float) -> int:
    """Give each idle clock to the first vehicle whose way has a free lane. Returns the heads."""
    vehicles, queue = traffic.vehicles, traffic.queues[uint64(outlet.source)]
    clocks, heads = outlet.last_clock - outlet.first_clock, 0
    for number in range(outlet.first_clock, outlet.last_clock):
        clock = traffic.clocks[uint64(number)]
        if clock.way != NONE:
            if vehicles[uint64(clock.vehicle)].queue == outlet.source:
                heads += 1
            else:  # another outlet has taken it
                clock.way = NONE
    if heads == clocks or heads == queue.count:
        return heads
    # A waiting cell has no end, so only as many are looked at as a cell would hold.
    row, blocked = queue.front, 0
    for _ in range(min(queue.count, queue.places)):
        vehicle = vehicles[uint64(row)]
        if vehicle.is_held:
            blocked += vehicle.blocks_lane
        elif heads + blocked >= queue.lanes:
            break
        else:
            way = way_of(traffic, vehicle, outlet)
            number = outlet.first_clock if heads == 0 else _idle_clock(traffic, outlet, row, way)
            if number != NONE:
                clock = traffic.clocks[uint64(number)]
                seat(traffic, clock, queue, row, way, now)
                if blocked and clocks == 1:
                    clock.open_part = 1 - blocked / queue.lanes
                heads += 1
                if heads == clocks:
                    break
        row = vehicle.behind
    return heads


@inlined
def _idle_clock(traffic: Traffic, outlet: Any, row: int, index: int) -> int:
    """NONE if the vehicle has a clock already, or if its way has as many heads as lanes."""
    way = traffic.ways[uint64(index)]
    idle, on_way, on_reaction = NONE, 0, 0
    for number in range(outlet.first_clock, outlet.last_clock):
        clock = traffic.clocks[uint64(number)]
        if clock.way == NONE:
            idle = number
        elif clock.vehicle == row:
            return NONE
        else:
            on_way += clock.way == index
            on_reaction += traffic.ways[uint64(clock.way)].reaction == way.reaction
    has_lane = on_way < way.most_heads and on_reaction < way.most_heads_of_reaction
    return idle if has_lane else NONE


@inlined
def seat(traffic: Traffic, clock: Any, queue: Any, row: int, index: int, now: float) -> None:
    state, vehicle = traffic.state[0], traffic.vehicles[uint64(row)]
    way = traffic.ways[uint64(index)]
    clock.vehicle, clock.way = row, index
    clock.quickness, clock.open_part = vehicle.quickness, 1.0
    if clock.rate > 0 or not state.is_matched:
        return
    # Two clocks with so little room between them would hold each other up, unless they agree.
    draw = choose(queue.keeps_draw, vehicle.draw, clock.draw)
    left = choose(queue.keeps_draw, draw, clock.left)
    # Where a headway is longer than the stay in this cell, it has run from the last vehicle.
    last = clock.fired_at
    if way.takes_any_clock:
        last = max(last, traffic.roles[uint64(way.reaction)].fired_at)
    top_rate = state.scale * way.limit * vehicle.quickness
    stay = top_rate * (queue.free_time + vehicle.lag)
    clock.draw = draw
    clock.left = choose(stay < 1, max(draw - top_rate * (now - last), draw * stay), left)
