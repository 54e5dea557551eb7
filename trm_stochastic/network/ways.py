"""Refine each reaction into ways between queues, and give each way its lanes and its capacity."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.network.lane_layout import LaneLayout
from trm_stochastic.network.lanes import NONE, Outlet, Way
from trm_stochastic.network.network import OUTSIDE, Cells, Reactions
from trm_stochastic.network.rate_law import Kind, RateLaws
from trm_stochastic.scenario.road import SLACK
from trm_stochastic.scenario.turn_time import TurnTime

_NO_TIME = TurnTime()


class WayLayout:
    """`stopped` holds the reactions that cross a stop line or give way."""

    def __init__(
        self,
        lanes: LaneLayout,
        cells: Cells,
        reactions: Reactions,
        laws: RateLaws,
        diagrams: Diagrams,
        stopped: Collection[int],
    ) -> None:
        self._lanes, self._layout, self._stopped = lanes, lanes.layout, stopped
        self._road: list[int] = cells.road.tolist()
        self._road_cells = int(self._layout.first_cell[-1])
        self._links = [*zip(*(column.tolist() for column in reactions[:4]), strict=True)]
        self._kind: list[int] = laws.kind[reactions.law].tolist()
        self._queue_lanes: list[int] = lanes.queues.lanes.tolist()
        per_lane = (diagrams.capacity / diagrams.lanes)[cells.road[lanes.queues.cell]]
        self._per_lane: list[float] = per_lane.tolist()
        self._goal_of = {each: goal for goal, each in enumerate(lanes.goals.reaction.tolist())}
        self._goals_on = [own.tolist() for own in lanes.goals_of_road.split()]
        self._turn_of = {reaction: way for way, reaction in self._layout.turns.items()}
        self._turns_into = Counter(way.to for way in self._layout.turns)
        # Where one road only goes on in another, as if a cell boundary lay between them.
        self._joints = {
            reaction
            for way, reaction in self._layout.turns.items()
            if self._turns_into[way.to] == len(self._layout.ways_out[way.from_]) == 1
        }
        self._merging = {
            int(reaction)
            for ramp in self._layout.ramps.values()
            if ramp.feeder is not None and ramp.feeder.waiting_cell is not None
            for reaction in ramp.feeder.reactions
        }
        self._route_ends = set(self._layout.route_ends.values())
        # Unless streams merge on a road, its entry is cap enough.
        ramps = self._layout.ramps.values()
        merged = {self._road[self._links[r.feeder.reactions[0]][1]] for r in ramps if r.feeder}
        self._open_exits = {
            self._layout.first(road) + road.cell_count - 1
            for index, road in enumerate(self._layout.roads.values())
            if road.exit == "free" and not (road.ring or self._layout.ways_out[road.name])
            if self._turns_into[road.name] <= 1 and index not in merged
        }
        self.outlets: list[Outlet] = []
        self.ways: list[Way] = []
        self.is_plain = not lanes.turn_times
        for cell, choices in self._choices():
            for queue in [OUTSIDE] if cell == OUTSIDE else lanes.in_cell[cell]:
                self._lay_outlet(queue, cell, choices)

    def _choices(self) -> Iterator[tuple[int, list[int]]]:
        """Reactions out of one cell that a vehicle chooses among. Others compete for it."""
        choices = defaultdict(list)
        for reaction, (source, _, _, _) in enumerate(self._links):
            if self._kind[reaction] == Kind.ARRIVAL:
                continue
            if 0 <= source < self._road_cells and reaction not in self._layout.sinks:
                choices[source].append(reaction)
            else:
                yield source, [reaction]
        for cell, reactions in choices.items():
            yield cell, sorted(reactions, key=lambda each: each not in self._layout.ramp_shares)

    def _lay_outlet(self, queue: int, cell: int, reactions: list[int]) -> None:
        ends = [(each, to) for each in reactions for to in self._targets(each, queue, cell)]
        has_choice = sum(reaction not in self._route_ends for reaction, _ in ends) > 1
        lanes = self._queue_lanes[ends[0][1] if queue == OUTSIDE else queue]
        if reactions[0] in self._merging:
            self.is_plain &= lanes == 1
            lanes = 1
        self.is_plain &= not has_choice
        self.ways += [self._way(each, queue, to, lanes, has_choice) for each, to in ends]
        self.outlets.append(Outlet(queue, lanes if has_choice else 1))

    def _targets(self, reaction: int, queue: int, cell: int) -> list[int]:
        """The queues that the reaction can take a vehicle to from this one."""
        lanes, target = self._lanes, self._links[reaction][1]
        goal = self._goal_of.get(reaction)
        if goal is not None and lanes.queue_for(goal, cell) != queue:
            return []
        if target == OUTSIDE or len(lanes.in_cell[target]) == 1:
            return [target]
        goals = self._goals_on[self._road[target]]
        if goal is None and cell < self._road_cells:
            goals = [each for each in goals if lanes.queue_for(each, cell) == queue]
        return sorted({lanes.queue_for(each, target) for each in goals})

    def _way(self, reaction: int, source: int, target: int, lanes: int, has_choice: bool) -> Way:
        source_cell, target_cell, sender, receiver = self._links[reaction]
        turn = self._turn_of.get(reaction)
        stated = None if turn is None else self._lanes.stated.get(turn)
        ramp_share = self._layout.ramp_shares.get(reaction, math.nan)
        is_parted = target != OUTSIDE and len(self._lanes.in_cell[target_cell]) > 1
        is_inside = 0 <= source_cell < self._road_cells and target != OUTSIDE
        behind = target if source == OUTSIDE else source
        ahead = source if target == OUTSIDE else target
        lanes_ahead = self._queue_lanes[ahead]

        of_reaction = lanes if math.isnan(ramp_share) else 1
        if stated is not None and stated.lane_count:
            of_reaction = min(of_reaction, stated.lane_count)
        usable = min(of_reaction, lanes_ahead)
        served = 1 if has_choice else usable
        capacity = served * min(self._per_lane[behind], self._per_lane[ahead])
        room_part = served / lanes_ahead
        if target == OUTSIDE:  # where the room is that of the whole road
            room_part *= float(self._lanes.queues.width[source])
        is_capped = not is_inside or turn is not None or reaction in self._stopped
        whole = (
            self._per_lane[behind] * self._queue_lanes[behind],
            self._per_lane[ahead] * lanes_ahead,
        )
        if reaction in self._joints and not has_choice and of_reaction == lanes:
            capacity, room_part = min(whole), 1.0
            is_capped = reaction in self._stopped or whole[-1] * SLACK < whole[0]
        if reaction in self._open_exits and reaction not in self._stopped:
            is_capped = False
        is_godunov = self._kind[reaction] == Kind.GODUNOV
        is_capped &= is_godunov
        if stated is not None and stated.capacity is not None:
            capacity, is_capped = min(capacity, served * stated.capacity), True
            self.is_plain = False
        if turn is not None:
            self.is_plain &= room_part == 1 and capacity * SLACK >= min(whole)

        enters = target != OUTSIDE and (not is_inside or reaction in self._goal_of)
        return Way(
            outlet=len(self.outlets),
            reaction=reaction,
            source=source,
            target=target,
            sender=source if sender == source_cell else target,
            receiver=target if receiver == target_cell else source,
            goal=self._goal_of.get(reaction, NONE),
            ramp_share=ramp_share,
            onto=self._road[target_cell] if enters else NONE,
            picks_lane=is_parted,
            lanes=served,
            most_heads=usable if has_choice else 1,
            most_heads_of_reaction=of_reaction if has_choice else 1,
            room_part=room_part,
            capacity=capacity,
            is_capped=is_capped,
            is_godunov=is_godunov,
            lag=self._lanes.turn_times.get(reaction, _NO_TIME).total,
        )
