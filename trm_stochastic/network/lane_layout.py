"""Part the cells of a network into queues, and list what a vehicle can do at each road's end."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups
from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.network.lanes import NONE, Goals, Queues
from trm_stochastic.network.layout import Layout
from trm_stochastic.network.network import Cells
from trm_stochastic.scenario.junction import Movement
from trm_stochastic.scenario.lane_use import LaneGroup, lane_groups
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.turn import Turn
from trm_stochastic.scenario.turn_time import turn_time

# A pocket in a long cell holds at least this many times its critical count, or it would throttle.
LEAST_POCKET_STORAGE = 2.0
# The same for a short cell after a turn that takes time. The rest stand inside the junction.
_LEAST_STORAGE_AFTER_TURN = 1.5


class LaneLayout:
    def __init__(
        self, scenario: Scenario, layout: Layout, cells: Cells, diagrams: Diagrams
    ) -> None:
        self.layout = layout
        self.stated: dict[Movement, Turn] = {}
        for junction in scenario.junctions:
            self.stated |= zip(junction.movements, junction.turns or (), strict=False)
        roads, vehicles = layout.roads, scenario.vehicles
        assert vehicles is not None
        self.turn_times = {
            layout.turns[way]: turn_time(turn, roads[way.from_], roads[way.to], vehicles)
            for way, turn in self.stated.items()
            if turn.takes_time
        }
        self._groups = [self._groups_of(road) for road in layout.roads.values()]
        self.queue_at: dict[tuple[int, int], int] = {}  # by cell and group, unless it is group 0
        self.queues = self._queues(cells, diagrams)
        self.in_cell: defaultdict[int, list[int]] = defaultdict(list)
        for queue, cell in enumerate(self.queues.cell.tolist()):
            self.in_cell[cell].append(queue)
        self.goals = self._goals()
        self.goals_of_road = Groups.by_label(self.goals.road, len(layout.roads))

    def queue_for(self, goal: int, cell: int) -> int:
        if len(self.in_cell[cell]) == 1:
            return cell
        return self.queue_at.get((cell, self.goals.rides(goal, cell)), cell)

    def _groups_of(self, road: Road) -> list[LaneGroup]:
        turns = [self.stated[way] for way in self.layout.ways_out[road.name] if way in self.stated]
        return lane_groups(road, turns) if turns else [LaneGroup(road.lanes, ())]

    def _queues(self, cells: Cells, diagrams: Diagrams) -> Queues:
        roads = list(self.layout.roads.values())
        road_lanes = np.array([road.lanes for road in roads])
        lanes = road_lanes[cells.road]
        # The cell, the group, its lanes, the length that it stores vehicles on, and if a pocket.
        further: list[tuple[int, int, int, float, bool]] = []
        for road, groups in zip(roads, self._groups, strict=True):
            first = self.layout.first(road)
            lanes[first : self.layout.last(road) + 1] = groups[0].lanes
            for number, each in enumerate(groups[1:], start=1):
                own = range(first + each.first_cell, first + road.cell_count)
                length = road.dx if each.pocket is None else each.pocket / len(own)
                for parted in own:
                    self.queue_at[parted, number] = len(cells.road) + len(further)
                    further.append((parted, number, each.lanes, length, each.pocket is not None))
        columns = np.array(further, float).reshape(-1, 5).T
        further_cell, further_group, further_lanes, further_length, further_is_pocket = columns
        cell = np.append(np.arange(len(cells.road)), further_cell).astype(np.int64)
        first_group = np.zeros(len(cells.road))
        lanes = np.append(lanes, further_lanes).astype(np.int64)
        own_road = cells.road[cell]
        width = lanes / road_lanes[own_road]
        critical = width * diagrams.critical[own_road] * cells.length[cell]
        storage = width * diagrams.jam[own_road] * np.append(cells.length, further_length)
        is_pocket = np.append(first_group, further_is_pocket).astype(bool)
        storage[is_pocket] = np.maximum(storage, LEAST_POCKET_STORAGE * critical)[is_pocket]
        lag = self._longest_lags(len(cells.road))[cell]
        critical += width * diagrams.capacity[own_road] * lag
        storage = np.maximum(storage, (lag > 0) * _LEAST_STORAGE_AFTER_TURN * critical)
        group = np.append(first_group, further_group).astype(np.int64)
        return Queues(cell, group, lanes, width, storage, critical, lag, is_pocket)

    def _longest_lags(self, cells: int) -> Floats:
        layout, lags = self.layout, np.zeros(cells)
        for way, reaction in layout.turns.items():
            if reaction in self.turn_times:
                first = layout.first(layout.roads[way.to])
                lags[first] = max(lags[first], self.turn_times[reaction].total)
        return lags

    def _goals(self) -> Goals:
        layout, rows = self.layout, []
        for index, (road, groups) in enumerate(
            zip(layout.roads.values(), self._groups, strict=True)
        ):
            first, ways = layout.first(road), layout.ways_out[road.name]
            total = sum(way.share for way in ways)
            for way in ways:
                number = next((n for n, each in enumerate(groups) if way.to in each.exits), 0)
                lane = number, NONE, 0
                if groups[number].pocket is not None:
                    lane = 0, number, first + groups[number].first_cell
                share_varies = way in self.stated and isinstance(self.stated[way].share, Profile)
                turn = layout.turns[way], layout.index[way.to], way.share / total, share_varies
                rows.append((index, *turn, *lane))
            if not ways:
                onto = index if road.ring else NONE
                rows.append((index, first + road.cell_count - 1, onto, 1.0, False, 0, NONE, 0))
            if road.name in layout.route_ends:
                rows.append((index, layout.route_ends[road.name], NONE, 0.0, False, 0, NONE, 0))
        return Goals(*map(np.array, zip(*rows, strict=True)))


class GoalFinder:
    def __init__(self, goals: Goals) -> None:
        ends = list(zip(goals.road.tolist(), goals.onto.tolist(), strict=True))
        # Of two goals with the same ends, the first counts.
        self._goal_of = {ends[goal]: goal for goal in reversed(range(len(ends)))}

    def along(self, roads: Sequence[int]) -> tuple[int, ...]:
        """The goal on each road of a route."""
        return tuple(map(self._goal_of.__getitem__, pairwise([*roads, NONE])))
