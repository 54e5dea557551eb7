"""What the vehicles of a queue do while its clock stands still.

They spend their lags. Before a turn that gives way or takes time they also drive up to the line,
so that their lags fall below 0 and shorten what is left of their stay.
"""

from typing import Any

from numpy import uint64

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic

_STANDING_PER_LANE = 8  # units, so that the effect fades as the scale grows
_MOST_DRIVEN = 0.99  # of a cell, since a stay of no length would have no rate


@inlined
def end_of_pause(traffic: Traffic, way: Any, now: float) -> float:
    """For a way that has a head."""
    if way.minor == NONE:
        return now
    minor = traffic.minors[uint64(way.minor)]
    minor.may_have_head = True
    return float(max(minor.until, now))


@inlined
def has_stood(traffic: Traffic, clock: Any, start: float, now: float) -> bool:
    is_new = traffic.vehicles[uint64(clock.vehicle)].entered_at == now or clock.fired_at == now
    return bool(start > now or (clock.rate == 0 and not is_new))


@inlined
def use_wait(traffic: Traffic, clock: Any, way: Any, until: float, now: float) -> None:
    queue, head = traffic.queues[uint64(way.source)], traffic.vehicles[uint64(clock.vehicle)]
    drives_up = (gives_way(traffic, way) or way.takes_time) and traffic.state[0].is_matched
    _spend_lags(traffic, queue, until, -_MOST_DRIVEN * queue.free_time if drives_up else 0.0)
    if drives_up and gives_way(traffic, way) and head.entered_at > clock.fired_at:
        # Siegloch's gap opens half a follow-up time before its first vehicle, who follows nobody.
        half = clock.draw / 2
        if head.lag_ends + queue.free_time + half / way.limit < until:
            clock.left = min(clock.left, half + clock.rate * max(now - clock.since, 0.0))


@inlined
def gives_way(traffic: Traffic, way: Any) -> bool:
    return bool(way.minor != NONE and not traffic.minors[uint64(way.minor)].has_priority)


@inlined
def _spend_lags(traffic: Traffic, queue: Any, until: float, least: float) -> None:
    row = queue.front
    for _ in range(min(queue.count, _STANDING_PER_LANE * queue.lanes)):
        vehicle = traffic.vehicles[uint64(row)]
        left = min(vehicle.lag, max(vehicle.lag_ends - until, least))
        queue.lag -= vehicle.lag - left
        vehicle.lag, row = left, vehicle.behind
