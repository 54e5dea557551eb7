"""The line that a vehicle follows on one visit: through the junction behind, and along its lane."""

from collections.abc import Sequence

import numpy as np

from trm_stochastic.studies.player.lane_choice import first_lane
from trm_stochastic.studies.player.ribbon import Ribbon
from trm_stochastic.studies.player.street_plan import Street
from trm_stochastic.studies.player.visits import Visit

TAPER = 12.0
_LANE_CHANGE = 25.0
# The last vehicle in the lane beside a pocket must leave the way into it free.
_BEFORE_POCKET = 7.0


def fork_of(street: Street, lane: int) -> float:
    """The station from which a pocket has its full width. The taper lies before it."""
    cell = street.section.lanes[lane].first_cell
    if cell == 0:
        return street.begin
    boundary = street.station(cell)
    return boundary - min(_BEFORE_POCKET, (boundary - street.begin) / 3)


class Courses:
    """Each is laid once, when the first vehicle takes it. Its stations are those of its road."""

    def __init__(self, streets: Sequence[Street]) -> None:
        self._streets = streets
        self._numbers: dict[object, int] = {}
        self.ribbons: list[Ribbon] = []

    def number_of(self, visit: Visit) -> int:
        earlier = visit.before and (visit.before.section, visit.before.lane)
        key = visit.section, visit.lane, visit.by_ramp, earlier
        if key not in self._numbers:
            self._numbers[key] = len(self.ribbons)
            self.ribbons.append(self._lay(visit))
        return self._numbers[key]

    def _lay(self, visit: Visit) -> Ribbon:
        street, before = self._streets[visit.section.road], visit.before
        begin, end = street.station(visit.section.first), street.station(visit.section.last)
        entered = first_lane(visit, street)
        way_in, changes = None, []
        if visit.by_ramp:
            way_in = street.ramp(visit.section.first, entered, is_entering=True)
        elif before is not None:
            earlier = self._streets[before.section.road]
            is_lap = earlier is street and street.end - street.begin == street.ribbon.station[-1]
            if visit.section.first == 0 and not is_lap:
                way_in = earlier.way_into(before.lane, street, entered)
            else:
                done = begin + min(_LANE_CHANGE, (end - begin) / 2)
                changes.append((begin, done, before.lane, entered))
        if entered != visit.lane:
            fork = max(fork_of(street, visit.lane), begin + 1e-2)
            changes.append((max(fork - TAPER, begin), fork, entered, visit.lane))

        marks = [at for first, last, *_ in changes for at in np.linspace(first, last, 5)]
        ribbon = street.ribbon.between(begin, end, *marks)
        aside = np.full(
            len(ribbon.station), street.middle_of(changes[0][2] if changes else entered)
        )
        for first, last, old, new in changes:
            share = ((ribbon.station - first) / (last - first)).clip(0, 1)
            aside += (street.middle_of(new) - street.middle_of(old)) * share**2 * (3 - 2 * share)
        ribbon = ribbon.shifted(aside)
        return ribbon if way_in is None else way_in.then(ribbon)
