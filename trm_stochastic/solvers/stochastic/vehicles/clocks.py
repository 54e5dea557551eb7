"""Keep every clock at its rate."""

from typing import Any

from numpy import uint64

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.chain import Chain, two_cell_rate
from trm_stochastic.solvers.stochastic.vehicles.agenda import set_due
from trm_stochastic.solvers.stochastic.vehicles.agents import spend_lags, way_of
from trm_stochastic.solvers.stochastic.vehicles.heads import seat, seat_heads
from trm_stochastic.solvers.stochastic.vehicles.intrinsics import choose
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic

_LEAST_LEFT = 1e-300  # above 0, so that a clock which stands still is never due
_ROUNDING = 1e-9


@inlined
def mark_stale(traffic: Traffic, outlet: int) -> None:
    """Note that something has changed which the rates of an outlet read."""
    state = traffic.state[0]
    traffic.stale[uint64(state.stale_count)] = outlet
    state.stale_count += not traffic.is_stale[uint64(outlet)]
    traffic.is_stale[uint64(outlet)] = True


@inlined
def mark_outlets_stale(traffic: Traffic, queue: Any) -> None:
    for place in range(queue.first_outlet, queue.last_outlet):
        mark_stale(traffic, traffic.lists[uint64(place)])


@inlined
def update_stale(chain: Chain, traffic: Traffic) -> None:
    state = traffic.state[0]
    for place in range(state.stale_count):
        index = uint64(traffic.stale[uint64(place)])
        traffic.is_stale[index] = False
        _update(chain, traffic, traffic.outlets[index], state.now)
    state.stale_count = 0


@inlined
def _update(chain: Chain, traffic: Traffic, outlet: Any, now: float) -> None:
    heads = 1 if outlet.source < 0 else seat_heads(traffic, outlet, now)
    for number in range(outlet.first_clock, outlet.last_clock):
        clock = traffic.clocks[uint64(number)]
        rate, start = 0.0, now
        if clock.way != NONE:
            way = traffic.ways[uint64(clock.way)]
            start = _end_of_pause(traffic, way, now)
            if way.spends_lags and _has_stood(traffic, clock, start, now):
                _use_wait(traffic, clock, way, start, now)
            rate = _rate(chain, traffic, clock, way, heads)
        if rate != clock.rate or (rate > 0 and start != max(clock.since, now)):
            _set_rate(traffic, number, rate, start, now)


@inlined
def _has_stood(traffic: Traffic, clock: Any, start: float, now: float) -> bool:
    is_new = traffic.vehicles[uint64(clock.vehicle)].entered_at == now or clock.fired_at == now
    return bool(start > now or (clock.rate == 0 and not is_new))


@inlined
def _use_wait(traffic: Traffic, clock: Any, way: Any, until: float, now: float) -> None:
    gives_way = way.minor != NONE and not traffic.minors[uint64(way.minor)].has_priority
    drives_up = (gives_way or way.takes_time) and traffic.state[0].is_matched
    queue, head = traffic.queues[uint64(way.source)], traffic.vehicles[uint64(clock.vehicle)]
    spend_lags(traffic, queue, until, drives_up)
    # Siegloch's gap opens half a follow-up time before its first vehicle, who follows nobody.
    is_at_line = head.lag_ends + queue.free_time + clock.draw / way.limit / 2 < until
    if drives_up and gives_way and is_at_line and head.entered_at > clock.fired_at:
        clock.left = min(clock.left, clock.draw / 2 + clock.rate * max(now - clock.since, 0.0))


@inlined
def update_queue(traffic: Traffic, queue: Any, now: float) -> None:
    """After its count has changed. Most queues have one clock, and need no list of the stale."""
    if queue.clock == NONE or queue.held:
        mark_outlets_stale(traffic, queue)
        return
    if queue.count == 0:
        return
    clock = traffic.clocks[uint64(queue.clock)]
    if clock.way == NONE:
        vehicle = traffic.vehicles[uint64(queue.front)]
        seat(traffic, clock, queue, queue.front, way_of(traffic, vehicle, queue), now)
    way = traffic.ways[uint64(clock.way)]
    start = _end_of_pause(traffic, way, now)
    if start > now:
        _use_wait(traffic, clock, way, start, now)
    send = min(_sent_by(traffic, queue, queue.count), way.meter)
    rate = way.gain * min(send, min(_room(traffic, way), _limit(clock, way)) * clock.quickness)
    _set_rate(traffic, queue.clock, rate, start, now)


@inlined
def _set_rate(traffic: Traffic, number: int, rate: float, start: float, now: float) -> None:
    """The clock stands still until `start`."""
    clock = traffic.clocks[uint64(number)]
    used = clock.rate * max(now - clock.since, 0.0)
    clock.left = max(clock.left - used, _LEAST_LEFT)
    clock.rate, clock.since = rate, start
    set_due(traffic, number, start + clock.left / rate)


@inlined
def _end_of_pause(traffic: Traffic, way: Any, now: float) -> float:
    """For a way that has a head."""
    if way.minor == NONE:
        return now
    minor = traffic.minors[uint64(way.minor)]
    minor.may_have_head = True
    return float(max(minor.until, now))


@inlined
def _rate(chain: Chain, traffic: Traffic, clock: Any, way: Any, heads: int) -> float:
    """In units per second."""
    limit = _limit(clock, way)
    if not way.is_godunov:
        if clock.quickness < 1:
            limit = min(limit, way.capacity)
        rate = two_cell_rate(chain, way.reaction) / heads
        return min(rate, way.gain * limit * clock.quickness) if rate > 0 else 0.0
    send = way.send_outside
    if way.sender >= 0:
        sender = traffic.queues[uint64(way.sender)]
        send = _sent_by(traffic, sender, sender.count - sender.held)
    send = min(send, way.meter) / heads
    return float(way.gain * min(send, min(_room(traffic, way), limit) * clock.quickness))


@inlined
def _limit(clock: Any, way: Any) -> float:
    if clock.open_part < 1:
        return float(min(way.limit, way.capacity * clock.open_part))
    return float(way.limit)


@inlined
def _sent_by(traffic: Traffic, queue: Any, moving: int) -> float:
    """In vehicles per second. Lags change the mean stay in the cell."""
    by_diagram = traffic.table[uint64(queue.send_at + min(moving, queue.send_top))]
    count = max(queue.count, 1)
    stays = traffic.state[0].scale * (count * queue.free_time + queue.lag)
    by_stay = moving * count / stays
    return float(choose(queue.lag < -_ROUNDING, by_stay, min(by_diagram, by_stay)))


@inlined
def _room(traffic: Traffic, way: Any) -> float:
    receive = way.receive_outside
    if way.receiver >= 0:
        receive = traffic.queues[uint64(way.receiver)].receive
    return float(receive * way.room_part)
