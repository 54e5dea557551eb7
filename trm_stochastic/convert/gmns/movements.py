"""Read the movement table, and say of each row whether cars may take it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from trm_stochastic.convert.gmns.controls import read_controls
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.lane_table import lane_numbers
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.rows import Rows, read_truth
from trm_stochastic.convert.gmns.stop_lines import StopLine
from trm_stochastic.convert.gmns.uses import Uses
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Control, Link, Turn
from trm_stochastic.convert.streets.road_class import MOST_LANES

# Planning models ban a turn by a negative penalty, or by one of 999 or more.
_BANNING_PENALTY = 999
_BANNED_TYPE = re.compile(r"\b(banned|prohibited|forbidden|closed|no[ _-]?(left|right|u|straight))")


@dataclass
class Movement:
    id: str
    node: str
    code: str  # such as nbl, for northbound left
    kind: str
    control: Control
    volume: float | None
    capacity: float | None  # in vehicles an hour
    penalty: float | None
    lanes: frozenset[int] = frozenset()
    lanes_ahead: frozenset[int] = frozenset()
    lane_count: int | None = None
    turn: Turn | None = None  # None if cars cannot take it
    # The link that it leaves, if it tells what may follow that link.
    approach: Link | None = None
    is_closed: bool = False


def read_movements(
    folder: Folder, streets: Streets, stop_lines: Mapping[Link, StopLine], uses: Uses, notes: Notes
) -> list[Movement]:
    rows = folder.optional("movement")
    if rows is None:
        return []
    movements = _as_listed(rows, streets, notes)
    links = (rows.references(column, streets.listed_ids) for column in ("ib_link_id", "ob_link_id"))
    are_open = uses.admit_cars_in(rows.words("allowed_uses"))
    bans = zip(are_open, rows.convert("banned", read_truth), strict=True)
    for line, movement, before, after, (is_open, is_banned), lanes in zip(
        rows.table.lines, movements, *links, bans, _lanes(rows, "ib"), strict=True
    ):
        name = movement.id or f"row {line}"
        fault = _place(movement, before, after, streets, name, notes)
        if movement.turn is not None:
            stop_line = stop_lines[movement.turn[0]]
            numbers = [_counted_from_the_left(lane, stop_line) for lane in lanes]
            movement.lanes = stop_line.renumbered(numbers)
            if not is_open:
                fault = "movements that are closed to general motor traffic"
            elif numbers and stop_line.closed.issuperset(numbers):
                fault = "movements whose lanes are closed to general motor traffic"
            else:
                fault = _ban(movement, bool(is_banned))
            if fault:
                movement.turn, movement.is_closed = None, True
        if fault:
            notes.add("dropped", fault, name)
    return movements


def _as_listed(rows: Rows, streets: Streets, notes: Notes) -> list[Movement]:
    capacities = rows.amounts("capacity")
    if len(rows) > 1 and set(capacities) == {0}:
        notes.add("assumed", "a capacity of 0 on every movement stands for none, and closes none")
        capacities = [None] * len(rows)
    columns = zip(
        rows.ids("mvmt_id"),
        rows.references("node_id", streets.nodes),
        *map(rows.words, ("code", "type")),
        read_controls(rows, notes),
        rows.amounts("volume"),
        capacities,
        rows.numbers("penalty"),
        strict=True,
    )
    movements = [Movement(*row) for row in columns]
    for movement, ahead, count in zip(
        movements, _lanes(rows, "ob"), lane_numbers(rows, "lanes"), strict=True
    ):
        movement.lanes_ahead = frozenset(lane.number for lane in ahead)
        movement.lane_count = min(count, MOST_LANES) if count and count > 0 else None
    return movements


@dataclass(frozen=True)
class _Lane:
    number: int
    is_from_the_kerb: bool  # counted from 0 there, as SUMO does


def _lanes(rows: Rows, end: str) -> Iterator[list[_Lane]]:
    """For each row, its lanes on the inbound or the outbound link."""
    firsts, lasts = (lane_numbers(rows, f"{edge}_{end}_lane") for edge in ("start", "end"))
    for first, last, indices in zip(firsts, lasts, rows.texts(f"{end}_lane_indices"), strict=True):
        stated = [number for number in (first, last) if number is not None]
        if stated:
            span = range(max(min(stated), -MOST_LANES), min(max(stated), 2 * MOST_LANES) + 1)
            # No lane has the number 0, unless it is named.
            yield [_Lane(number, False) for number in span if number or number in stated]
        else:
            yield [_Lane(int(index), True) for index in re.findall(r"\d{1,2}", indices)]


def _counted_from_the_left(lane: _Lane, stop_line: StopLine) -> int:
    if lane.is_from_the_kerb:
        return max(*stop_line.own, *stop_line.closed, 1) - lane.number
    return lane.number


def _place(
    movement: Movement, before: str, after: str, streets: Streets, name: str, notes: Notes
) -> str | None:
    """Give the movement its approach and its turn, or else tell why it has no turn."""
    if not {before, after} <= streets.listed_ids:
        return "movements that name an unknown link"
    inbound, outbound = (streets.links_by_id.get(each, []) for each in (before, after))
    if not (inbound and outbound):
        ending_here = [link for link in inbound if movement.node in ("", link.end)]
        if len(ending_here) == 1:
            movement.approach, movement.is_closed = ending_here[0], after in streets.closed_ids
        return "movements of dropped links"
    turns = [(a, b) for a in inbound for b in outbound if a.end == b.start]
    turns = [turn for turn in turns if turn[0].end == movement.node] or turns
    if len(turns) != 1:
        return "movements whose links do not meet at one node"
    movement.turn, movement.approach = turns[0], turns[0][0]
    if movement.node not in ("", movement.approach.end):
        text = "movements were put where their links meet, which is not at their node_id"
        notes.add("problem", text, name)
    movement.node = movement.approach.end
    return None


def _ban(movement: Movement, is_banned: bool) -> str | None:
    if is_banned or _BANNED_TYPE.search(movement.kind):
        return "movements that are banned"
    if movement.capacity == 0:
        return "movements that are closed by a capacity of 0"
    if not 0 <= (movement.penalty or 0) < _BANNING_PENALTY:
        return f"movements that are closed by a penalty below 0, or of {_BANNING_PENALTY} or more"
    return None
