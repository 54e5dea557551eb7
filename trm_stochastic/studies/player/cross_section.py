"""The order of a road's lanes from the middle of the street to the kerb, and who uses which.

The model knows only groups of lanes. Their order is taken from where their turns lead.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trm_stochastic.scenario.lane_use import LaneGroup, lane_groups
from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.turn import Turn

_STRAIGHT = np.radians(35)


class Lane(NamedTuple):
    first_cell: int  # of its road; only a pocket begins later than 0
    fed_from: int  # the lane from which vehicles change into a pocket, and otherwise itself


class Choice(NamedTuple):
    """The lanes for one turn."""

    usual: tuple[int, ...]
    possible: tuple[int, ...]  # all that the model queues it in


class CrossSection(NamedTuple):
    lanes: list[Lane]
    inner_pockets: int  # the lanes that lie between the road's own and the middle of the street
    by_exit: dict[str, Choice]
    straight_on: Choice  # for a vehicle that takes no turn

    @classmethod
    def plain(cls, count: int) -> "CrossSection":
        every = tuple(range(count))
        return cls([Lane(0, lane) for lane in every], 0, {}, Choice(every, every))

    def entered_by(self, lane: int, cell: int) -> int:
        """The lane at this cell of a vehicle that is bound for `lane`, which may begin later."""
        own = self.lanes[lane]
        return lane if own.first_cell <= cell else own.fed_from

    def choice(self, exit_: str | None) -> Choice:
        return self.by_exit.get(exit_ or "", self.straight_on)


def cross_section(road: Road, turns: Sequence[Turn], bends: Mapping[str, float]) -> CrossSection:
    """`bends` holds the angle of each turn toward the kerb, by the road that it enters."""
    if not turns:
        return CrossSection.plain(road.lanes)
    groups = lane_groups(road, turns)

    def bend_of(group: LaneGroup) -> float:
        return float(np.mean([bends[to] for to in group.exits] or [0.0]))

    own = sorted((group for group in groups if group.pocket is None), key=bend_of)
    pockets = sorted((group for group in groups if group.pocket is not None), key=bend_of)
    inner = [group for group in pockets if bend_of(group) < bend_of(own[0])]
    ordered = [*inner, *own, *pockets[len(inner) :]]
    starts = np.cumsum([0, *(group.lanes for group in ordered)]).tolist()
    lanes_of = {group: tuple(range(starts[n], starts[n + 1])) for n, group in enumerate(ordered)}
    main = lanes_of[groups[0]]

    lanes, by_exit = [], {}
    for group, numbers in lanes_of.items():
        for lane in numbers:
            feeder = lane if group.pocket is None else min(max(lane, main[0]), main[-1])
            lanes.append(Lane(group.first_cell, feeder))
        sharing = [turn for turn in turns if turn.to in group.exits]
        for turn in sharing:
            by_exit[turn.to] = Choice(_usual_lanes(turn, sharing, numbers, bends), numbers)
    return CrossSection(lanes, starts[len(inner)], by_exit, Choice(main, main))


def _usual_lanes(
    turn: Turn, sharing: Sequence[Turn], lanes: tuple[int, ...], bends: Mapping[str, float]
) -> tuple[int, ...]:
    if len(sharing) == 1:
        return lanes
    if isinstance(turn.lanes, tuple):
        # A scenario may count its lanes from either side.
        innermost, *_, outermost = sorted(sharing, key=lambda each: bends[each.to])
        is_from_kerb = np.mean(innermost.lanes or 0) > np.mean(outermost.lanes or 0)
        listed = {n for each in sharing if isinstance(each.lanes, tuple) for n in each.lanes}
        numbers = sorted(listed, reverse=bool(is_from_kerb))
        return tuple(sorted(lanes[numbers.index(number)] for number in turn.lanes))
    count, bend = turn.lane_count or 1, bends[turn.to]
    if abs(bend) < _STRAIGHT:
        return lanes
    return lanes[:count] if bend < 0 else lanes[-count:]
