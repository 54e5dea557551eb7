"""Lanes, speed and capacity of a link, where the file's are blank or not credible."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import JAM_DENSITY

# In veh/h for one lane.
_CREDIBLE = (100, 3000)
# Beyond this share of speed times jam density, jams would travel back absurdly fast.
_STEEPEST = 0.75


class RoadClass(NamedTuple):
    name: str
    facilities: str
    lanes: int
    km_per_hour: int
    vehicles_per_hour: int


CONNECTOR = RoadClass("connector", "connector|centroid", 2, 50, 1800)
_CLASSES = (
    CONNECTOR,
    RoadClass("ramp", "ramp|link$", 1, 60, 1800),
    RoadClass("motorway", "motorway|freeway|interstate|expressway", 2, 110, 2000),
    RoadClass("trunk road", "trunk|highway", 1, 80, 1800),
    RoadClass("local street", "residential|living|service|local|track", 1, 30, 1200),
    RoadClass("street", "", 1, 50, 1800),
)


def class_of(facility: str) -> RoadClass:
    return next(each for each in _CLASSES if re.search(each.facilities, facility))


def capacities_are_totals(lanes_and_capacities: Sequence[tuple[float, float]]) -> bool:
    """Whether most wide links have a capacity that only all their lanes together can reach."""
    wide = [(lanes, each) for lanes, each in lanes_and_capacities if lanes > 1 and each > 0]
    totals = sum(each / lanes <= _CREDIBLE[1] < each for lanes, each in wide)
    return 2 * totals > len(wide)


def settled_speed(speed: float | None, kind: RoadClass, link: str, notes: Notes) -> float:
    if speed is not None and speed > 0.1:
        return speed
    notes.add("assumed", f"{kind.km_per_hour} km/h on each {kind.name} without a speed", link)
    return kind.km_per_hour / 3.6


def settled_capacity(
    hourly: float | None, lanes: int, speed: float, kind: RoadClass, link: str, notes: Notes
) -> float:
    """In vehicles a second and a lane, for a whole number of vehicles an hour."""
    usual = f"{kind.vehicles_per_hour:,} veh/h a lane on each {kind.name}"
    if not hourly:
        notes.add("assumed", f"{usual} without a capacity", link)
        hourly = kind.vehicles_per_hour
    elif hourly / lanes <= _CREDIBLE[1] < hourly:
        notes.add("assumed", f"a capacity above {_CREDIBLE[1]:,} veh/h is for all lanes", link)
        hourly /= lanes
    elif not _CREDIBLE[0] <= hourly <= _CREDIBLE[1]:
        outside = f"lies outside {_CREDIBLE[0]} to {_CREDIBLE[1]:,} veh/h"
        notes.add("changed", f"{usual} whose capacity {outside}", link)
        hourly = kind.vehicles_per_hour
    most = _STEEPEST * speed * JAM_DENSITY * 3600
    if hourly > most:
        notes.add("changed", "capacity lowered to what so slow a link can carry", link)
        hourly = most
    return round(hourly) / 3600
