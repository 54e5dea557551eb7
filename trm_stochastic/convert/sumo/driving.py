"""What SUMO's car following comes to as speeds, headways and gaps. The manual derives them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from trm_stochastic.convert.sumo.vehicle_types import VehicleType

TOWN_SPEED = 50 / 3.6
# By how many deviations a queue is slower than the mean driver. On a road it follows the slowest
# of some ten, and on a turn, which holds only two, the slower of those.
_SLOWEST_OF_A_PLATOON, _SLOWER_OF_TWO = 1.5, 0.5
_SPACINGS_TO_THE_LINE = 7  # for the middle of a queue that one green serves
_MARGIN_BEFORE_A_MAJOR = 1.0  # SUMO's jmTimegapMinor


@dataclass(frozen=True)
class Driver:
    """One of a type, in a simulation with this time step. A `limit` is a speed limit."""

    kind: VehicleType
    step: float

    @classmethod
    def mean_of(cls, counts: Mapping[VehicleType, float], step: float) -> "Driver":
        """The types are of one class."""
        total, first = sum(counts.values()), next(iter(counts))
        means = {
            key: sum(getattr(kind, key) * count for kind, count in counts.items()) / total
            for key in VehicleType._fields[1:]
        }
        return cls(VehicleType(first.vehicle_class, **means), step)

    @property
    def spacing(self) -> float:
        return self.kind.length + self.kind.min_gap

    @property
    def acceleration(self) -> float:
        return self.kind.acceleration * (1 - self.kind.sigma / 2)

    @property
    def _dawdling(self) -> float:
        """The mean speed that is given away in each step."""
        return self.kind.sigma * self.kind.acceleration * self.step / 2

    @property
    def _spread(self) -> float:
        return min(self.kind.speed_deviation / self.kind.speed_factor, 0.4)

    def _driven(self, limit: float) -> float:
        wanted = min(limit * self.kind.speed_factor, self.kind.top_speed)
        return max(wanted - self._dawdling, wanted / 2)

    def speed(self, limit: float) -> float:
        """The one that gives the mean time over a free road."""
        return self._driven(limit / (1 + self._spread**2))

    def platoon_speed(self, limit: float) -> float:
        return self._driven(limit * (1 - _SLOWEST_OF_A_PLATOON * self._spread))

    def queue_speed_on_turn(self, limit: float) -> float:
        return self._driven(limit * (1 - _SLOWER_OF_TWO * self._spread))

    def speed_to_stop_within(self, distance: float) -> float:
        speed = math.sqrt(2 * self.kind.deceleration * max(distance, 1.0))
        return max(speed - self._dawdling, speed / 2)

    def headway(self, speed: float) -> float:
        """In a line at this speed. A dawdler falls back until the safe speed makes up for it."""
        tau, dawdling = self.kind.tau, self._dawdling
        return tau + dawdling / self.kind.deceleration + (self.spacing + dawdling * tau) / speed

    @property
    def headway_at_stop_sign(self) -> float:
        """Each reacts, moves up from rest to rest, and takes a step to stand and one to start."""
        slowness = 1 / self.acceleration + 1 / self.kind.deceleration
        return self.kind.tau + math.sqrt(2 * self.spacing * slowness) + 2 * self.step

    def speed_at_green(self, limit: float) -> float:
        """Of a queue at its line. It nears its leader's speed gradually, so both bounds tell."""
        from_rest = math.sqrt(2 * self.acceleration * _SPACINGS_TO_THE_LINE * self.spacing)
        return math.pow(self.platoon_speed(limit) ** -4 + from_rest**-4, -1 / 4)

    def headway_factor(self, usual: "Driver") -> float:
        own, other = (each.headway(each.speed_at_green(TOWN_SPEED)) for each in (self, usual))
        return max(own / other, 1.0)

    def start_up(self, limit: float) -> float:
        """Speeding up costs time, but the first vehicle gains half a headway at the line."""
        speed = self.speed_at_green(limit)
        return max(speed / (2 * self.acceleration) - self.headway(speed) / 2, 0.0)

    def amber_used(self, limit: float) -> float:
        """Only those go on that cannot stop."""
        return self.speed_at_green(limit) / (2 * self.kind.deceleration)

    def gap_to_cross(self, length: float, limit: float) -> float:
        """To clear this much of a turn from rest."""
        way, rate = length + self.kind.length, self.acceleration
        reached = min(math.sqrt(2 * rate * way), self.speed(limit))
        return way / reached + reached / (2 * rate) + _MARGIN_BEFORE_A_MAJOR + self.step / 2

    def further_gap_to_join(self, limit: float) -> float:
        """To speed up, and for the next to keep its distance. On a fast road, that one brakes."""
        return self.speed(min(limit, TOWN_SPEED)) / (2 * self.acceleration) + self.kind.tau
