"""The usual driver of a scenario, who sets its diagram, and the classes that differ."""

from collections import defaultdict
from collections.abc import Iterable

from trm_stochastic.convert.sumo.demand import Party
from trm_stochastic.convert.sumo.driving import TOWN_SPEED, Driver
from trm_stochastic.convert.sumo.vehicle_types import PASSENGER, VehicleType


class Fleet:
    """The types of one of SUMO's classes count as their mean."""

    def __init__(self, parties: Iterable[Party], step: float) -> None:
        counts: defaultdict[str, defaultdict[VehicleType, float]]
        counts = defaultdict(lambda: defaultdict(float))
        for party in parties:
            counts[party.kind.vehicle_class][party.kind] += party.departures.count
        if not counts:
            counts[PASSENGER][VehicleType()] = 1.0
        self.drivers = {name: Driver.mean_of(own, step) for name, own in counts.items()}
        # A class cannot follow more closely than the usual one, so cars are that if there are any.
        most_common = max(counts, key=lambda name: sum(counts[name].values()))
        self.usual_class = PASSENGER if PASSENGER in counts else most_common
        self.usual = self.drivers[self.usual_class]

    @property
    def description(self) -> str:
        speed = self.usual.platoon_speed(TOWN_SPEED)
        return (
            f"all drive like the mean vehicle of the class {self.usual_class}, so a lane with a "
            f"limit of 50 km/h has {3.6 * self.usual.speed(TOWN_SPEED):.0f} km/h and "
            f"{3600 / self.usual.headway(speed):,.0f} veh/h; other classes differ only in headway"
        )

    @property
    def headway_factors(self) -> dict[str, float]:
        """Of all classes but the usual one."""
        others = (name for name in self.drivers if name != self.usual_class)
        return {name: self.drivers[name].headway_factor(self.usual) for name in others}
