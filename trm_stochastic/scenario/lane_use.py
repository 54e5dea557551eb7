"""How the turns of a road share out its lanes."""

from collections.abc import Sequence
from typing import NamedTuple

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.scenario.road import Road, nearest_whole
from trm_stochastic.scenario.turn import Turn


class LaneGroup(NamedTuple):
    """Lanes that form one queue, from the cell `first_cell` of their road to its end."""

    lanes: int
    exits: tuple[str, ...]  # the roads that its turns lead to
    first_cell: int = 0
    pocket: float | None = None  # its length


def lane_groups(road: Road, turns: Sequence[Turn]) -> list[LaneGroup]:
    """The groups of the road's own lanes, the widest first, and then its pockets."""
    in_lanes = [turn for turn in turns if turn.pocket is None]
    if any(isinstance(turn.lanes, tuple) for turn in in_lanes):
        groups = _by_numbers(road, in_lanes)
    elif all(turn.lanes for turn in in_lanes) and sum(map(_count, in_lanes)) == road.lanes:
        groups = [LaneGroup(_count(turn), (turn.to,)) for turn in in_lanes]
    else:
        groups = [LaneGroup(road.lanes, tuple(turn.to for turn in in_lanes))]
    groups.sort(key=lambda group: -group.lanes)
    for turn in turns:
        if turn.pocket is not None:
            cells = min(pocket_cells(turn.pocket, road.dx), road.cell_count)
            groups.append(LaneGroup(_count(turn), (turn.to,), road.cell_count - cells, turn.pocket))
    return groups


def pocket_cells(length: float, cell_length: float) -> int:
    return max(1, nearest_whole(length / cell_length))


def first_parted_cell(road: Road, groups: Sequence[LaneGroup]) -> int:
    """From this cell on the road has several queues. If it never has, this is its cell count."""
    return min((group.first_cell for group in groups[1:]), default=road.cell_count)


def _count(turn: Turn) -> int:
    return turn.lane_count or 1


def _by_numbers(road: Road, turns: Sequence[Turn]) -> list[LaneGroup]:
    joined: list[tuple[set[int], list[str]]] = []
    for turn in turns:
        if not isinstance(turn.lanes, tuple):
            raise InputError(
                f"some turns from road {shown(road.name)} list their lanes, so the one to "
                f"{shown(turn.to)} must too, as in lanes = [1, 2]"
            )
        lanes, exits = set(turn.lanes), [turn.to]
        for other in [each for each in joined if each[0] & lanes]:
            joined.remove(other)
            lanes, exits = lanes | other[0], other[1] + exits
        joined.append((lanes, exits))
    used = {lane for lanes, _ in joined for lane in lanes}
    if len(used) < road.lanes:
        unused = next(lane for lane in range(1, road.lanes + 1) if lane not in used)
        raise InputError(f"no turn uses lane {unused} of road {shown(road.name)}")
    return [LaneGroup(len(lanes), tuple(exits)) for lanes, exits in joined]
