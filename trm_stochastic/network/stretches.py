"""Join cells into stretches, each of which ends at a stop line, a true junction or an exit.

A node is *plain* if one road only goes on in another there, with no signal and no giving way. A
stretch runs through it as through any cell boundary.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Bools, Ints
from trm_stochastic.network.lanes import NONE
from trm_stochastic.scenario.junction import Movement
from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.scenario import Scenario


class Stretches(NamedTuple):
    behind: Ints  # for each road cell, the next one upstream in its stretch, or NONE
    before_line: list[int]  # the cell before each stop line, or NONE
    is_plain_end: Bools  # whether each road ends at a plain node

    def back_from(self, cell: int) -> Ints:
        """The cells from this one back to the start of its stretch."""
        cells = []
        while cell != NONE:
            cells.append(cell)
            cell = self.behind[cell]
        return np.array(cells, np.int64)


def stretches_of(
    scenario: Scenario, roads: list[Road], first_cell: Ints, lines: list[tuple[Road, int]]
) -> Stretches:
    """`lines` holds the road and the cell boundary of each stop line."""
    index = {road.name: number for number, road in enumerate(roads)}
    plain_turns = _plain_turns(scenario)
    road_behind = {index[turn.to]: index[turn.from_] for turn in plain_turns}
    road_behind |= {number: number for number, road in enumerate(roads) if road.ring}
    behind = np.arange(first_cell[-1]) - 1
    behind[first_cell[:-1]] = NONE
    for road, earlier in road_behind.items():
        behind[first_cell[road]] = first_cell[earlier + 1] - 1

    before_line = []
    for line_road, boundary in lines:
        first = first_cell[index[line_road.name]]
        before_line.append(int(first + boundary - 1 if boundary else behind[first]))
    is_before_line = np.zeros(len(behind) + 1, bool)  # the last entry stands for NONE
    is_before_line[before_line] = True
    behind[is_before_line[behind]] = NONE
    lit = set((np.searchsorted(first_cell, before_line, side="right") - 1).tolist())
    behind[first_cell[_circles(road_behind, lit)]] = NONE
    is_plain_end = np.zeros(len(roads), bool)
    is_plain_end[[index[turn.from_] for turn in plain_turns]] = True
    return Stretches(behind, before_line, is_plain_end)


def _plain_turns(scenario: Scenario) -> list[Movement]:
    with_signal = {signal.junction for signal in scenario.signals}
    plain = []
    for junction in scenario.junctions:
        if junction.name in with_signal or junction.turns is None:
            continue
        if any(turn.gives_way_to for turn in junction.turns):
            continue
        ways = junction.movements
        leaving, entering = Counter(way.from_ for way in ways), Counter(way.to for way in ways)
        plain += [way for way in ways if leaving[way.from_] == entering[way.to] == 1]
    return plain


def _circles(road_behind: dict[int, int], lit: set[int]) -> list[int]:
    """One road of each circle that has no stop line, at whose start its stretch is to begin."""
    seen: set[int] = set()
    starts = []
    for start in sorted(road_behind):
        road, walked = start, set()
        while road in road_behind and road not in seen:
            seen.add(road)
            walked.add(road)
            road = road_behind[road]
        if walked and road == start and not walked & lit:
            starts.append(start)
    return starts
