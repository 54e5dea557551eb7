"""Keep every clock at its rate."""

from typing import Any

from numpy import uint64

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.chain import Chain
from trm_stochastic.solvers.stochastic.vehicles import waiting
from trm_stochastic.solvers.stochastic.vehicles.agenda import set_due
from trm_stochastic.solvers.stochastic.vehicles.agents import way_of
from trm_stochastic.solvers.stochastic.vehicles.heads import seat, seat_heads
from trm_stochastic.solvers.stochastic.vehicles.rates import rate_of, rate_of_single
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic

_LEAST_LEFT = 1e-300  # above 0, so that a clock which stands still is never due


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
            start = waiting.end_of_pause(traffic, way, now)
            if way.spends_lags and waiting.has_stood(traffic, clock, start, now):
                waiting.use_wait(traffic, clock, way, start, now)
            rate = rate_of(chain, traffic, clock, way, heads)
        if rate != clock.rate or (rate > 0 and start != max(clock.since, now)):
            _set_rate(traffic, number, rate, start, now)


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
    start = waiting.end_of_pause(traffic, way, now)
    if start > now:
        waiting.use_wait(traffic, clock, way, start, now)
    _set_rate(traffic, queue.clock, rate_of_single(traffic, clock, way, queue), start, now)


@inlined
def _set_rate(traffic: Traffic, number: int, rate: float, start: float, now: float) -> None:
    """The clock stands still until `start`."""
    clock = traffic.clocks[uint64(number)]
    used = clock.rate * max(now - clock.since, 0.0)
    clock.left = max(clock.left - used, _LEAST_LEFT)
    clock.rate, clock.since = rate, start
    set_due(traffic, number, start + clock.left / abs(rate))  # also for a rate of -0
