"""Read each cell of a table as the count of some road users on one turn."""

from collections.abc import Iterator
from typing import NamedTuple

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.clock import HOUR
from trm_stochastic.common.tables.numbers import UNCALCULATED, evident_mark, is_blank, read_number
from trm_stochastic.convert.counts import headings, row_choice
from trm_stochastic.convert.counts.blocks import Block
from trm_stochastic.convert.counts.header import CountColumn
from trm_stochastic.convert.counts.headings import SKEW, Approach, Certainty, Users
from trm_stochastic.convert.counts.movements import OPPOSITE, Movement
from trm_stochastic.convert.counts.options import Options
from trm_stochastic.convert.counts.row_times import RowTimes
from trm_stochastic.convert.notes import Notes

MOST_IN_AN_HOUR = 10_000  # vehicles that take one turn
_OTHER_COLUMNS = "columns that count no turn of vehicles"
_NO_COUNT = ("x", ".", "n.a.")
_BARE_HEADINGS = {
    Certainty.BARE_POINT: 'a bare "North" or the like names the leg that traffic comes from',
    Certainty.BARE_LETTER: '"NL", a direction "N" or the like names the way that traffic is bound',
}


class Cell(NamedTuple):
    vehicles: float | None
    block: Block
    row: int
    position: int

    @property
    def line(self) -> int:
        return self.block.rows[self.row][0]

    @property
    def place(self) -> str:
        return self.block.place(self.line, self.position)


class Series(NamedTuple):
    """One of the parts that add up to the count of a turn."""

    movement: Movement
    users: Users
    is_on_red: bool


def cells_in(
    times: RowTimes, interval: float, options: Options, notes: Notes
) -> Iterator[tuple[Series, float, Cell]]:
    """Each with the start of its interval."""
    block, header = times.block, times.block.header
    users_of_rows, labels = _users_of_rows(block), _labels_of_rows(block)
    _note_other_columns(block, notes)
    for column in header.counts:
        if column.users.is_unmotorised:
            notes.add("dropped", _OTHER_COLUMNS, header.names[column.position])
            continue
        counts = _numbers(block, column.position, interval, options)
        used = {label for label, count in zip(labels, counts, strict=True) if count}
        movements: dict[tuple[str, str], Movement | None] = {}
        for row, (start, label) in enumerate(zip(times.starts, labels, strict=True)):
            cell = Cell(counts[row], block, row, column.position)
            if label not in movements:
                movements[label] = _movement(cell, column, label, label in used, notes)
            movement = movements[label]
            if movement is not None:
                named = (users for users in (column.users, users_of_rows[row]) if users.words)
                is_on_red = column.is_on_red or headings.is_on_red(label[1])
                yield Series(movement, next(named, block.users), is_on_red), start, cell


def _note_other_columns(block: Block, notes: Notes) -> None:
    """Those among and after the counts that hold numbers."""
    positions = [
        n for n in row_choice.label_positions(block) if n > block.header.counts[0].position
    ]
    names = (block.header.names[n] for n in positions if block.rows[0][1][n].isdecimal())
    notes.add_each("dropped", _OTHER_COLUMNS, dict.fromkeys(filter(None, names)))


def _labels_of_rows(block: Block) -> list[tuple[str, str]]:
    """The approach and the turn that each row names, where the headings do not."""
    approaches, turns = (
        [""] * len(block.rows) if position is None else row_choice.cells_of(block, position)
        for position in (block.header.approach_at, block.header.turn_at)
    )
    return list(zip(approaches, turns, strict=True))


def _users_of_rows(block: Block) -> list[Users]:
    """A table may give each class of road user a row of its own."""
    for position in row_choice.label_positions(block):
        cells = row_choice.cells_of(block, position)
        named = {cell for cell in set(cells) if headings.names_only_users(cell)}
        if named and named == set(cells):
            users = {cell: Users.named_in([cell]) for cell in named}
            return [users[cell] for cell in cells]
    return [Users()] * len(block.rows)


def _movement(
    cell: Cell, column: CountColumn, label: tuple[str, str], is_used: bool, notes: Notes
) -> Movement | None:
    if any(map(headings.names_only_users, label)) or Users.named_in([label[1]]).is_unmotorised:
        notes.add("dropped", "rows that count no turn of vehicles", " ".join(label).strip())
        return None
    approach = column.approach or _approach_of_row(cell.block, label)
    turn = column.turn or headings.turn_in(label[1])
    if approach is None:
        fault = 'it names no approach, such as "Northbound" or "NB"'
    elif turn is None:
        fault = 'it names an approach but no turn, such as "Left", "Thru" or "Right"'
    elif SKEW in (approach.name, turn):
        fault = (
            "this is not one turn of a junction with up to four legs; name it by north, south, "
            "east or west, and by left, through, right or U-turn"
        )
    else:
        if approach.certainty in _BARE_HEADINGS:
            notes.add("assumed", _BARE_HEADINGS[approach.certainty])
        return Movement(approach.name, turn)
    if is_used:
        block = cell.block
        where = block.place(cell.line) if any(label) else block.place(position=cell.position)
        raise InputError(f"{where}: {fault}")
    return None


def _approach_of_row(block: Block, label: tuple[str, str]) -> Approach | None:
    found, position = headings.approach_in(label[0]), block.header.approach_at
    if found is None or position is None:
        return headings.approach_in(label[1])
    heading = headings.plain_words(block.header.names[position])
    is_way_of_travel = heading.removeprefix("travel ") in ("direction", "dir")
    if found.certainty == Certainty.BARE_POINT and is_way_of_travel:
        return Approach(Certainty.BARE_LETTER, OPPOSITE.get(found.name, SKEW))
    return found


def _numbers(block: Block, position: int, interval: float, options: Options) -> list[float | None]:
    cells = row_choice.cells_of(block, position)
    mark = options.decimal or evident_mark(cells)
    if mark is None and block.sheet.delimiter == ",":
        mark = "."
    values: dict[str, float | None] = {}
    for (line, _), text in zip(block.rows, cells, strict=True):
        if text in values:
            continue
        try:
            if text == UNCALCULATED:
                raise InputError("the formula was never calculated; recalculate and save the file")
            if is_blank(text.strip("*")) or text.casefold() in _NO_COUNT:
                values[text] = None
                continue
            count = values[text] = read_number(text, mark, 'say --decimal "." or --decimal ","')
            if count < 0:
                raise InputError(f"{shown(text)} is negative; leave a missing count blank")
            if count * HOUR / interval > MOST_IN_AN_HOUR:
                raise InputError(
                    f"{shown(text)} in {interval / 60:g} min is past the limit of "
                    f"{MOST_IN_AN_HOUR:,} veh/h for a turn"
                )
        except InputError as error:
            raise InputError(f"{block.place(line, position)}: {error}") from None
    return [values[text] for text in cells]
