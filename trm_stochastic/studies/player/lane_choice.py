"""Give each visit a lane of its turn, in which it need not pass anybody.

The model queues vehicles by groups of lanes, and does not say which lane of a group each is in.
"""

import math
from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

from trm_stochastic.studies.player.street_plan import LEAST_BEND, Street, bend
from trm_stochastic.studies.player.visits import NOT_KNOWN, Section, Visit

# What speaks against a lane, in vehicles that are ahead in it.
_PASSING, _UNUSUAL, _CLOSE, _CHANGE, _FAR = 1000.0, 50.0, 6.0, 2.5, 0.3
_LOOK_BEHIND = 40
_EASY_HEADWAY = 1.3


def choose_lanes(visits: Sequence[Visit], streets: Sequence[Street]) -> None:
    """`visits` are in their order, so each vehicle's lane on the section before is known."""
    on_section = defaultdict(list)
    for visit in visits:
        on_section[visit.section].append(visit)
    choosers = {section: _Chooser(section, own, streets) for section, own in on_section.items()}
    for visit in visits:
        choosers[visit.section].choose(visit)


def first_lane(visit: Visit, street: Street) -> int:
    """The lane in which a visit begins, before it changes into any pocket."""
    return street.section.entered_by(visit.lane, visit.section.first)


def _closeness(headway: float) -> float:
    return 1 - headway / _EASY_HEADWAY if 0 <= headway < _EASY_HEADWAY else 0.0


class _Chooser:
    def __init__(self, section: Section, visits: list[Visit], streets: Sequence[Street]) -> None:
        self._section, self._streets, self._street = section, streets, streets[section.road]
        lanes = self._street.section.lanes
        self._present = self._street.lanes_in(section.last - 1)
        self._fork = max(lanes[lane].first_cell for lane in self._present)
        self._ends: list[list[float]] = [[] for _ in lanes]  # sorted
        self._last_start = [-math.inf] * len(lanes)
        self._last_at_fork = [-math.inf] * len(lanes)
        self._visits, self._number = visits, 0
        stays = sorted(visit.end - visit.start for visit in visits)
        self._quick_stay = stays[len(stays) // 10] if stays[len(stays) // 10] < math.inf else 0.0
        # For each visit, the first time at which any later one leaves.
        later_ends = [math.inf, *(visit.end for visit in visits[:0:-1])]
        self._first_later_end = list(accumulate(later_ends, min))[::-1]
        self._enters_at_kerb: dict[int, bool] = {}

    def choose(self, visit: Visit) -> None:
        usual, possible = self._lanes_for(visit)
        visit.lane = possible[0]
        if len(possible) > 1:
            costs = [self._cost(visit, n, usual) + self._cost_to_others(visit, n) for n in possible]
            visit.lane = possible[costs.index(min(costs))]
        self._number += 1
        insort(self._ends[visit.lane], visit.end)
        entered = first_lane(visit, self._street)
        self._last_start[entered] = visit.start
        self._last_at_fork[entered] = self._at_fork(visit)

    def _lanes_for(self, visit: Visit) -> tuple[list[int], list[int]]:
        section = self._street.section
        exit_ = self._streets[visit.next_road].name if visit.next_road >= 0 else None
        usual, possible = section.choice(exit_)
        if visit.next_road == NOT_KNOWN:
            possible = tuple(self._present)
        elif visit.is_last and self._section.last < self._street.cell_count:
            usual = usual[-1:]  # for an off-ramp
        return self._begun(usual), self._begun(possible)

    def _begun(self, lanes: Sequence[int]) -> list[int]:
        own = self._street.section.lanes
        return [lane if lane in self._present else own[lane].fed_from for lane in lanes]

    def _cost_to_others(self, visit: Visit, lane: int) -> float:
        """Try out the choice on the vehicles behind, up to the last that passes this one."""
        last_ends = [ends[-1] if ends else -math.inf for ends in self._ends]
        last_ends[lane] = max(last_ends[lane], visit.end)
        cost = 0.0
        for number in range(self._number, min(self._number + _LOOK_BEHIND, len(self._visits))):
            if self._first_later_end[number] >= visit.end:
                break
            later = self._visits[number + 1]
            usual, possible = self._lanes_for(later)
            free = [each for each in possible if last_ends[each] <= later.end]
            if not free:
                cost += _PASSING
                continue
            # The lane that is taken for longest leaves the most room to those who follow.
            taken = max(free, key=lambda each: (each in usual, last_ends[each]))
            cost += _UNUSUAL * (taken not in usual)
            last_ends[taken] = later.end
        return cost

    def _cost(self, visit: Visit, lane: int, usual: list[int]) -> float:
        ends = self._ends[lane]
        entered = self._street.section.entered_by(lane, self._section.first)
        last_end = ends[-1] if ends else -math.inf
        # Only those count that will still be there when this one comes to the line.
        queued = len(ends) - bisect_right(ends, visit.start + self._quick_stay)
        cost = _UNUSUAL * (lane not in usual) + queued
        cost += _PASSING * (len(ends) - bisect_right(ends, visit.end))
        cost += _PASSING / 2 * (self._last_at_fork[entered] > self._at_fork(visit))
        if not visit.is_placed:
            cost += _CLOSE * _closeness(visit.start - self._last_start[entered])
            cost += _CLOSE / 2 * _closeness(visit.end - last_end)
        return cost + self._cost_of_getting_there(visit, entered)

    def _cost_of_getting_there(self, visit: Visit, lane: int) -> float:
        open_lanes = self._street.lanes_in(self._section.first)
        if visit.by_ramp:
            return _UNUSUAL * (open_lanes[-1] - lane)
        if visit.before is None:
            return _FAR * (open_lanes[-1] - lane)
        earlier = self._streets[visit.before.section.road]
        if earlier is self._street:
            return _CHANGE * abs(lane - visit.before.lane)
        if visit.before.section.road not in self._enters_at_kerb:
            self._enters_at_kerb[visit.before.section.road] = (
                bend(earlier, self._street) > -LEAST_BEND
            )
        # Vehicles side by side keep their order through the junction, so that no ways cross.
        lanes = earlier.section.choice(self._street.name).usual
        if self._enters_at_kerb[visit.before.section.road]:
            return _CHANGE * abs(lane - open_lanes[-1] - (visit.before.lane - lanes[-1]))
        return _CHANGE * abs(lane - open_lanes[0] - (visit.before.lane - lanes[0]))

    def _at_fork(self, visit: Visit) -> float:
        """When it reaches the cell in which the pockets begin."""
        if self._fork <= visit.boundaries[0]:
            return -math.inf
        passed = int(visit.boundaries.searchsorted(self._fork))
        return float(visit.times[min(passed, len(visit.times) - 1)])
