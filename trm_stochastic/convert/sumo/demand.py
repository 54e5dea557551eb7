"""The vehicles of a scenario: where they want to go, and when they set out."""

from dataclasses import dataclass, field
from typing import NamedTuple

from trm_stochastic.convert.sumo.vehicle_types import VehicleType

EdgeNames = tuple[str, ...]


class Itinerary(NamedTuple):
    """Either a whole `route`, or the `places` to pass, each of which is a choice of edges."""

    route: EdgeNames = ()
    places: tuple[EdgeNames, ...] = ()


class Stream(NamedTuple):
    """Vehicles that come at random, at so many a second."""

    begin: float
    end: float
    rate: float


@dataclass
class Departures:
    times: list[float] = field(default_factory=list)
    streams: list[Stream] = field(default_factory=list)

    @property
    def count(self) -> float:
        return len(self.times) + sum((end - begin) * rate for begin, end, rate in self.streams)

    def extend(self, other: "Departures") -> None:
        self.times += other.times
        self.streams += other.streams

    def within(self, begin: float, end: float) -> "Departures":
        """Those of this time, counted from its start."""
        streams = [
            Stream(max(each.begin, begin) - begin, min(each.end, end) - begin, each.rate)
            for each in self.streams
            if each.begin < end and each.end > begin and each.rate
        ]
        return Departures([time - begin for time in self.times if begin <= time < end], streams)


class Party(NamedTuple):
    """Vehicles of one type and one itinerary, from one element of a file."""

    name: str
    place: str  # of that element
    itinerary: Itinerary
    kind: VehicleType
    departures: Departures
