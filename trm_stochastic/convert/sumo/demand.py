"""The vehicles of a scenario: where they want to go, and when they set out."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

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
        rates: defaultdict[tuple[float, float], float] = defaultdict(float)
        for begin, end, rate in self.streams + other.streams:
            rates[begin, end] += rate
        self.streams = [Stream(*span, rate) for span, rate in rates.items()]

    def split(self, shares: list[float], random: np.random.Generator) -> list["Departures"]:
        """Streams are parted by the shares, and each vehicle with a time draws its part."""
        parts = [
            Departures([], [each._replace(rate=each.rate * share) for each in self.streams])
            for share in shares
        ]
        drawn = random.choice(len(shares), len(self.times), p=shares)
        for time, index in zip(self.times, drawn.tolist(), strict=True):
            parts[index].times.append(time)
        return parts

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
