"""Lanes, speed and capacity of a link, where the file's are blank or not credible."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import JAM_DENSITY

MOST_LANES = 12
# In veh/h for one lane.
_CREDIBLE = (100, 3000)
_LEAST_DAILY = 7500
_MOST_OF_A_LINK = MOST_LANES * _CREDIBLE[1]
# Beyond this share of speed times jam density, jams would travel back absurdly fast.
_STEEPEST = 0.75
# Whole vehicles need room in a cell above the critical count.
_STEEPEST_FOR_VEHICLES = 0.5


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
_RANKS = {
    0: CONNECTOR.facilities,
    1: "living|service|track|driveway|alley",
    2: "residential|local|unclassified",
    4: "secondary|minor.?arterial|ramp|link$",
    5: "primary|arterial",
    6: "trunk|highway",
    7: "motorway|freeway|interstate|expressway",
}


def class_of(facility: str) -> RoadClass:
    return next(each for each in _CLASSES if re.search(each.facilities, facility))


def rank_of(facility: str) -> int:
    """Higher for a more important kind of road. An unknown kind ranks with the collectors."""
    ranks = (rank for rank, words in _RANKS.items() if re.search(words, facility))
    return next(ranks, 3)


def capacities_are_daily(lanes_and_capacities: Sequence[tuple[float, float]]) -> bool:
    """Whether most wide links have a capacity that their lanes need a day for."""
    wide = [each / lanes for lanes, each in lanes_and_capacities if lanes > 1 and each > 0]
    return 2 * sum(per_lane > _LEAST_DAILY for per_lane in wide) > len(wide)


def capacities_are_totals(lanes_and_capacities: Sequence[tuple[float, float]]) -> bool:
    """Whether most wide links, or most of all links, have a capacity that no one lane reaches."""
    stated = [each for _, each in lanes_and_capacities if each > 0]
    wide = [each for lanes, each in lanes_and_capacities if lanes > 1 and each > 0]
    return any(
        2 * sum(_CREDIBLE[1] < each <= _MOST_OF_A_LINK for each in links) > len(links)
        for links in (wide, stated)
    )


def lanes_to_carry(hourly: float, lanes: float, is_total: bool, kind: RoadClass) -> int | None:
    """The lanes that the capacity of a whole link implies, where `lanes` is 0 or too few."""
    is_too_high = hourly > _CREDIBLE[1] * max(lanes, 1)
    if not (is_too_high or (is_total and not lanes and hourly >= _CREDIBLE[0])):
        return None
    if hourly > _MOST_OF_A_LINK and lanes > 1 and kind is not CONNECTOR:
        return None
    usual = round(hourly / max(kind.vehicles_per_hour, _CLASSES[-1].vehicles_per_hour))
    return min(max(usual, 1), MOST_LANES)


def settled_speed(speed: float | None, kind: RoadClass, link: str, notes: Notes) -> float:
    if speed is not None and speed > 0.1:
        return speed
    notes.add("assumed", f"{kind.km_per_hour} km/h on each {kind.name} without a speed", link)
    return kind.km_per_hour / 3.6


def settled_capacity(
    hourly: float | None,
    lanes: int,
    speed: float,
    kind: RoadClass,
    link: str,
    for_vehicles: bool,
    notes: Notes,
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
    most = (_STEEPEST_FOR_VEHICLES if for_vehicles else _STEEPEST) * speed * JAM_DENSITY * 3600
    if hourly > most:
        notes.add("changed", "capacity lowered to what so slow a link can carry", link)
        hourly = most
    return round(hourly) / 3600
