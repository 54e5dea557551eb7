"""The crossings that a unit has yet to take on its stretch, if the run ends before it does."""

from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Records
from trm_stochastic.network.network import OUTSIDE, Network
from trm_stochastic.network.queues import exits_of


class Prospect(NamedTuple):
    reaction: int
    share: float
    is_choice: bool  # whether it is a turn at a true junction, which a whole vehicle may know


class Prospects:
    def __init__(self, network: Network, roles: Records) -> None:
        self._network, self._target = network, network.reactions.target.tolist()
        exits, parts = exits_of(network)
        self._start, self._exits, self._parts = exits.start.tolist(), exits.members.tolist(), parts
        self._ends_stretch = roles["ends_stretch"].tolist()
        self._ends_places = (roles["last_slot"] > roles["first_slot"]).tolist()
        self._choices = set(network.true_turn_reactions.tolist())
        self._of_cell: dict[int, list[Prospect]] = {}
        behind = network.stretches.behind
        # Each cell builds on the one ahead, so every stretch is taken from its end.
        for head in np.setdiff1d(np.arange(network.road_cells), behind).tolist():
            for cell in network.stretches.back_from(head).tolist():
                self._add(cell)
        for cell in range(network.road_cells, network.cell_count):
            self._add(cell)

    def of_lane(self, lane: int) -> list[Prospect]:
        """A lane beside others leads only to its own turns."""
        lanes = self._network.lanes
        if lanes is None:
            return self._of_cell[lane]
        cell, goals = int(lanes.queues.cell[lane]), lanes.goals
        every, road = self._of_cell[cell], self._network.cells.road[cell]
        if cell >= self._network.road_cells:
            return every
        elsewhere = {
            goals.reaction[goal]
            for goal in lanes.goals_of_road.joined(np.array([road]))
            if goals.rides(goal, cell) != lanes.queues.group[lane]
        }
        own = [each for each in every if each.reaction not in elsewhere]
        kept = sum(each.share for each in own if each.is_choice)
        if not elsewhere or not kept:
            return own
        factor = sum(each.share for each in every if each.is_choice) / kept
        return [
            each._replace(share=each.share * factor) if each.is_choice else each for each in own
        ]

    def _add(self, cell: int) -> None:
        found = []
        for reaction in self._exits[self._start[cell] : self._start[cell + 1]]:
            part, target = float(self._parts[reaction]), self._target[reaction]
            if self._ends_places[reaction]:
                found.append(Prospect(reaction, part, reaction in self._choices))
            if target != OUTSIDE and not self._ends_stretch[reaction]:
                onward = self._of_cell[target]
                found += onward if part == 1 else [p._replace(share=part * p.share) for p in onward]
        self._of_cell[cell] = found
