"""Read a header of one or several rows as the turn that each column counts."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from trm_stochastic.common.tables.sheet import unwrapped
from trm_stochastic.convert.counts import headings
from trm_stochastic.convert.counts.headings import Approach, Certainty, Users

ROWS_ABOVE = 4  # that may belong to the header, above the row that names the turns

Cells = list[str]

# The headings of a table that names the approach or the turn in each row.
_OF_APPROACHES = re.compile(
    r"(entry |from |travel |approach )?(direction|dir|approach|leg|arm)|from"
)
_OF_TURNS = re.compile(r"(turn |turning )?(movement|mvmt|manoeuvre|maneuver)( type| name)?|turn")
_OF_COUNTS = re.compile(r"volume|vol|count|counts|vehicles|veh|flow|qty")


class CountColumn(NamedTuple):
    position: int
    approach: Approach | None
    turn: str | None
    users: Users
    is_on_red: bool


class Header(NamedTuple):
    names: list[str]  # of every column
    counts: list[CountColumn]
    rows_above: int  # that it takes up
    # The columns that say in each row what the headings of the counts leave open.
    approach_at: int | None = None
    turn_at: int | None = None


def read_header(above: Sequence[Cells], cells: Cells, below: Cells) -> Header | None:
    """The header whose turns stand in `cells`, if they do. `below` may part them into classes."""
    words = {n: headings.plain_words(cell) for n, cell in enumerate(cells) if cell[:1].isalpha()}
    has_turns = sum(bool(headings.turn_in(cells[n])) for n in words) >= 2
    return (_wide_header(above, cells, below) if has_turns else None) or _long_header(cells, words)


def _long_header(cells: Cells, words: dict[int, str]) -> Header | None:
    """Of a table with a row for each approach or for each turn."""
    approaches = [n for n in words if _OF_APPROACHES.fullmatch(words[n])]
    turn_at = next((n for n in words if _OF_TURNS.fullmatch(words[n])), None)
    if turn_at is not None:
        positions = [n for n in words if _OF_COUNTS.fullmatch(words[n])][:1]
        positions = positions or [n for n in words if headings.names_only_users(cells[n])]
    else:
        positions = [n for n in words if approaches and headings.turn_in(cells[n])]
    counts = [
        CountColumn(n, None, headings.turn_in(cells[n]), Users.named_in([cells[n]]), False)
        if turn_at is not None
        else _count_column(n, [], [cells[n]])
        for n in positions
    ]
    if len(counts) < (2 if turn_at is None else 1):
        return None
    # "Direction" is plainer than "Leg", which may hold the name of a street.
    approach_at = min(approaches, key=lambda n: "dir" not in words[n], default=None)
    return Header(_widened(cells, len(cells)), counts, 0, approach_at, turn_at)


def _wide_header(above: Sequence[Cells], cells: Cells, below: Cells) -> Header | None:
    has_classes = sum(map(headings.names_only_users, below)) >= 2
    width = max(map(len, [*above, cells, below if has_classes else []]))
    cells, below = _widened(cells, width), _widened(below if has_classes else [], width)
    turns = [
        filled if under else own
        for own, filled, under in zip(cells, _filled(cells), below, strict=True)
    ]
    positions = [position for position, cell in enumerate(turns) if headings.turn_in(cell)]
    upper = _upper_rows([_widened(row, width) for row in above], turns, positions)
    groups = [_over_their_columns(row, positions[0]) for row in upper]

    names = [_own_name(column) for column in zip(*upper, cells, below, strict=True)]
    counts = []
    for position in range(max(positions[0] - 1, 0), width):
        over, own = [row[position] for row in groups], [turns[position], below[position]]
        is_of_approach = any(map(headings.approach_in, [*over, own[0]]))
        if position not in positions and not (is_of_approach and headings.is_misspelt_turn(own[0])):
            continue
        names[position] = " ".join(dict.fromkeys(filter(None, [*over, *own])))
        if not any(map(headings.is_no_count, own)):
            counts.append(_count_column(position, over, own))
    if sum(column.approach is not None for column in counts) < 2:
        return None
    return Header(names, counts, len(upper))


def _count_column(position: int, over: Cells, own: Cells) -> CountColumn:
    approaches = [found for found in map(headings.approach_in, [own[0], *over[::-1]]) if found]
    return CountColumn(
        position,
        max(approaches, key=lambda approach: approach.certainty, default=None),
        headings.turn_in(own[0]),
        Users.named_in([*filter(_names_a_group, over), *own]),
        headings.is_on_red(own[0]),
    )


def _names_a_group(text: str) -> bool:
    """As "Bicycles" and "Northbound Bikes" do, but not a street with such a word in its name."""
    approach = headings.approach_in(text)
    is_approach = approach is not None and approach.certainty == Certainty.WHOLE_CELL
    return is_approach or headings.names_only_users(text)


def _upper_rows(above: list[Cells], turns: Cells, positions: list[int]) -> list[Cells]:
    """The rows from the highest that names approaches or classes side by side. Titles name one."""
    for index, row in enumerate(above):
        labels = {cell for cell in row[max(positions[0] - 1, 0) :] if cell}
        approaches = {found.name for found in map(headings.approach_in, labels) if found}
        classes = {cell for cell in labels if headings.names_only_users(cell)}
        stands_aside = not any(row[: positions[0] + 1])
        is_needed = index == len(above) - 1 and not headings.approach_in(turns[positions[0]])
        has_groups = len(labels) > 1 or stands_aside
        is_data = sum(cell[:1].isdigit() for cell in row) > len(labels) / 2
        if not is_data and (len(approaches) > 1 - is_needed or (classes and has_groups)):
            return above[index:]
    return []


def _over_their_columns(row: Cells, first_turn: int) -> Cells:
    """A label stands at the start of its columns, or else as far into each group as the first."""
    labelled = [position for position, cell in enumerate(row) if headings.approach_in(cell)]
    shift = max(labelled[0] - first_turn, 0) if len(labelled) > 1 else 0
    if shift > 2:  # the first group has no label
        shift = 0
    return _filled([*row[shift:], *[""] * shift])


def _filled(row: Cells) -> Cells:
    """A merged cell, once saved as text, is blank in all its columns but the first."""
    filled, label = [], ""
    for cell in row:
        label = cell or label
        filled.append(label)
    return filled


def _own_name(column: Sequence[str]) -> str:
    return next((cell for cell in reversed(column) if cell), "")


def _widened(cells: Cells, width: int) -> Cells:
    return [" ".join(unwrapped(cell).split()) for cell in cells] + [""] * (width - len(cells))
