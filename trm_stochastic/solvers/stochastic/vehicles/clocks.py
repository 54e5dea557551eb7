"""Give the first vehicles of a queue a clock each, and keep every clock at its rate."""

from typing import Any

import numpy as np
from numpy import uint64

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.chain import Chain, two_cell_rate
from trm_stochastic.solvers.stochastic.vehicles.agents import way_of
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic

_ROOT = 1


@inlined
def next_due(traffic: Traffic) -> tuple[float, int]:
    """The time of the next event, and its entry in the tournament."""
    return traffic.due[_ROOT], traffic.earliest[_ROOT]


@inlined
def set_due(traffic: Traffic, entry: int, time: float) -> None:
    due, earliest = traffic.due, traffic.earliest
    node = uint64(len(due) // 2 + entry)
    due[node] = time
    while node > _ROOT:
        # The winner is picked by its index, since a branch would be mispredicted half the time.
        rival_time = due[node ^ uint64(1)]
        winner = earliest[node ^ uint64(rival_time < time)]
        time = min(rival_time, time)
        node >>= uint64(1)
        due[node], earliest[node] = time, winner


@inlined
def mark_stale(traffic: Traffic, outlet: int, now: float) -> None:
    """Note that something has changed which the rates of an outlet read."""
    state = traffic.state[0]
    state.stale_since = now
    if not traffic.is_stale[uint64(outlet)]:
        traffic.is_stale[uint64(outlet)] = True
        traffic.stale[uint64(state.stale_count)] = outlet
        state.stale_count += 1


@inlined
def mark_reaction_stale(traffic: Traffic, reaction: int, now: float) -> None:
    role = traffic.roles[uint64(reaction)]
    for place in range(role.first_way, role.last_way):
        mark_stale(traffic, traffic.ways[uint64(traffic.lists[uint64(place)])].outlet, now)


@inlined
def update_stale(chain: Chain, traffic: Traffic) -> None:
    state = traffic.state[0]
    for place in range(state.stale_count):
        index = uint64(traffic.stale[uint64(place)])
        traffic.is_stale[index] = False
        _update(chain, traffic, traffic.outlets[index], state.stale_since)
    state.stale_count = 0


@inlined
def _update(chain: Chain, traffic: Traffic, outlet: Any, now: float) -> None:
    heads = 1 if outlet.source < 0 else _seat_heads(traffic, outlet, now)
    for number in range(outlet.first_clock, outlet.last_clock):
        clock = traffic.clocks[uint64(number)]
        rate = 0.0 if clock.way == NONE else _rate(chain, traffic, clock, heads)
        if rate != clock.rate:
            if clock.rate > 0:
                clock.left = max(clock.left - clock.rate * (now - clock.since), 0.0)
            clock.rate, clock.since = rate, now
            set_due(traffic, number, now + clock.left / rate if rate > 0 else np.inf)


@inlined
def _rate(chain: Chain, traffic: Traffic, clock: Any, heads: int) -> float:
    """In units per second."""
    way = traffic.ways[uint64(clock.way)]
    if way.minor != NONE and traffic.minors[uint64(way.minor)].is_waiting:
        return 0.0
    limit = way.limit
    if clock.open_part < 1:
        limit = min(limit, way.capacity * clock.open_part)
    if not way.is_godunov:
        if clock.quickness < 1:
            limit = min(limit, way.capacity)
        rate = two_cell_rate(chain, way.reaction) / heads
        return min(rate, way.gain * limit * clock.quickness) if rate > 0 else 0.0
    send, receive = way.send_outside, way.receive_outside
    if way.sender >= 0:
        sender = traffic.queues[uint64(way.sender)]
        moving = min(sender.count - sender.held, sender.send_top)
        send = traffic.table[uint64(sender.send_at + moving)]
        if sender.lag > 0:
            stay = 1 / sender.free_rate + sender.lag / sender.count
            send = min(send, moving / (stay * traffic.state[0].scale))
    if way.receiver >= 0:
        receiver = traffic.queues[uint64(way.receiver)]
        receive = traffic.table[uint64(receiver.receive_at + receiver.count)]
    send = min(send, way.meter)
    if heads > 1:
        send /= heads
    return float(way.gain * min(send, min(receive * way.room_part, limit) * clock.quickness))


@inlined
def _seat_heads(traffic: Traffic, outlet: Any, now: float) -> int:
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
                clock.open_part = 1 - blocked / queue.lanes if blocked and clocks == 1 else 1.0
                _seat(traffic, clock, row, way, now)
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
def _seat(traffic: Traffic, clock: Any, row: int, index: int, now: float) -> None:
    state, vehicle = traffic.state[0], traffic.vehicles[uint64(row)]
    queue, way = traffic.queues[uint64(vehicle.queue)], traffic.ways[uint64(index)]
    clock.vehicle, clock.way = row, index
    clock.quickness = traffic.classes[uint64(vehicle.vehicle_class)].quickness
    if clock.rate > 0 or not state.is_matched:
        return
    if queue.keeps_draw:
        # Two clocks with so little room between them would hold each other up, unless they agree.
        clock.draw = clock.left = vehicle.draw
    top_rate = state.scale * way.limit * clock.quickness
    free_rate = 1 / (1 / queue.free_rate + vehicle.lag)
    if top_rate < free_rate:
        # A headway is longer than the drive through this cell, but it ran from the last vehicle.
        last = clock.fired_at
        if way.takes_any_clock:
            last = max(last, traffic.roles[uint64(way.reaction)].fired_at)
        to_drive = clock.draw * top_rate / free_rate
        clock.left = max(clock.draw - top_rate * (now - last), to_drive)
