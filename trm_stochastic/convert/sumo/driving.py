"""What SUMO's car following comes to as a speed, a capacity and the gaps that a driver needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from trm_stochastic.convert.streets.turn_rules import Gaps
from trm_stochastic.convert.sumo.vehicle_types import VehicleType

_TOWN_SPEED = 50 / 3.6


@dataclass(frozen=True)
class Driver:
    """One of a type, in a simulation with this time step."""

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

    def speed(self, limit: float) -> float:
        """The one that gives the mean time over a free road."""
        kind = self.kind
        spread = min(kind.speed_deviation / kind.speed_factor, 0.5)
        wanted = min(limit * kind.speed_factor / (1 + spread**2), kind.top_speed)
        return max(wanted - self._dawdling, wanted / 2)

    def speed_to_stop_within(self, distance: float) -> float:
        return math.sqrt(2 * self.kind.deceleration * distance)

    def headway(self, limit: float) -> float:
        """Of a queue that drives off."""
        return self.kind.tau * (1 + self.kind.sigma / 2) + self.spacing / self.speed(limit)

    def headway_factor(self, usual: "Driver") -> float:
        return max(self.headway(_TOWN_SPEED) / usual.headway(_TOWN_SPEED), 1.0)

    def gaps(self, length: float, limit: float) -> Gaps:
        """For a turn of this length and speed limit."""
        return Gaps(4.1, max(2.2, self.headway(limit)))
