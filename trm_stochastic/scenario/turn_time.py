"""The time that a lone vehicle needs for a turn, with the braking and the speeding up around it."""

import math
from typing import NamedTuple

from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.turn import Turn
from trm_stochastic.scenario.vehicles import Vehicles


class TurnTime(NamedTuple):
    """What a turn adds to the times of its two roads at their free speeds."""

    free: float = 0.0  # for its length at its own speed
    lost: float = 0.0  # by changing speed, which counts as delay

    @property
    def total(self) -> float:
        return self.free + self.lost


def turn_time(turn: Turn, before: Road, after: Road, vehicles: Vehicles) -> TurnTime:
    if not turn.takes_time:
        return TurnTime()
    length = turn.length or 0.0
    top = turn.speed or min(before.top_speed, after.top_speed)
    at_line = min(before.top_speed, top, top if turn.line_speed is None else turn.line_speed)
    at_end = min(top, math.sqrt(at_line**2 + 2 * vehicles.acceleration * length))
    braking = _time_lost(at_line, before.top_speed, vehicles.deceleration)
    crossing = 0.0
    if length:
        crossing = length / at_end + _time_lost(at_line, at_end, vehicles.acceleration)
    speeding_up = _time_lost(at_end, after.top_speed, vehicles.acceleration)
    return TurnTime(length / top, braking + crossing - length / top + speeding_up)


def _time_lost(low: float, high: float, rate: float) -> float:
    """By changing between two speeds at this rate, against driving the same way at the high one."""
    return max(high - low, 0.0) ** 2 / (2 * rate * high)
