"""Find the tables of counts in a file, and choose those that hold its motor traffic."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise
from pathlib import Path

from trm_stochastic.common.errors import InputError, shown, suggest
from trm_stochastic.common.tables.header import fold, place
from trm_stochastic.common.tables.sheet import Row, Sheet, read_sheets
from trm_stochastic.convert.counts import headings
from trm_stochastic.convert.counts.header import ROWS_ABOVE, Header, read_header
from trm_stochastic.convert.counts.headings import Users
from trm_stochastic.convert.notes import Notes

_ROWS_SEARCHED = 200
_CAPTION_ROWS = 3
_MOST_COLUMNS = 2000


@dataclass
class Block:
    """A header with the rows below it. A sheet may hold several."""

    path: Path
    sheet: Sheet
    number: int  # within its sheet, from 1
    line: int
    header: Header
    users: Users  # by its caption or the name of its sheet
    rows: list[Row] = field(default_factory=list)

    def place(self, line: int | None = None, position: int | None = None) -> str:
        where = place(self.path, self.sheet.name, line or self.line)
        if position is None:
            return where
        name = self.header.names[position]
        return f"{where}, column {shown(name) if name else position + 1}"

    @property
    def title(self) -> str:
        if self.sheet.name is None:
            return f"line {self.line}"
        return f"sheet {shown(self.sheet.name)} row {self.line}"


def read_blocks(
    path: Path, sheet: str | None, expected: Sequence[str], notes: Notes
) -> list[Block]:
    sheets, warnings = read_sheets(path, expected)
    for warning in warnings:
        notes.add("assumed", warning)
    if sheets and sheets[0].name is None:
        sheets = [max(sheets, key=lambda each: _count_columns(path, each))]
    elif sheet is not None:
        names = [str(each.name) for each in sheets]
        sheets = [each for each in sheets if fold(str(each.name)) == fold(sheet)]
        if not sheets:
            raise InputError(f"{path}: no sheet is named {shown(sheet)}; {suggest(sheet, names)}")
    blocks = [block for each in sheets for block in _blocks(path, each, each.rows())]
    if not blocks:
        if not any(next(each.rows(), None) for each in sheets):
            raise InputError(f"{path}: the file is empty")
        raise InputError(
            f"{path}: no row names the turns; head their columns as in NBL, NBT, NBR, or with "
            '"Northbound" over "Left", "Thru" and "Right"'
        )
    if not any(block.rows for block in blocks):
        raise InputError(f"{blocks[0].place()}: there are no rows below the header")
    return [block for block in blocks if block.rows]


def of_motor_traffic(blocks: list[Block], notes: Notes) -> list[Block]:
    added = headings.classes_to_add({block.users for block in blocks})
    if not added:
        raise InputError(f"{blocks[0].place()}: this counts {blocks[0].users}, and no vehicles")
    for block in blocks:
        if block.users not in added:
            text = "tables of pedestrians, of bicycles, or of vehicles that others count too"
            notes.add("dropped", text, f"{block.users} at {block.title}")
    for users in added:
        names = list(dict.fromkeys(each.sheet.name for each in blocks if each.users == users))
        if len(names) > 1:
            raise InputError(
                f"{blocks[0].path}: {len(names)} sheets hold counts: "
                f"{', '.join(map(shown, names[:20]))}; pick one with --sheet {shown(names[0])}"
            )
    return [block for block in blocks if block.users in added]


def _count_columns(path: Path, sheet: Sheet) -> int:
    """By which the delimiter of a text file shows."""
    rows: list[Row] = []
    # Under the wrong delimiter a quote may seem to be left open.
    with suppress(InputError):
        rows.extend(islice(sheet.rows(), _ROWS_SEARCHED))
    return max((len(block.header.counts) for block in _blocks(path, sheet, rows)), default=0)


def _blocks(path: Path, sheet: Sheet, rows: Iterable[Row]) -> Iterator[Block]:
    recent: deque[list[str]] = deque(maxlen=ROWS_ABOVE + _CAPTION_ROWS)
    block = None
    for (line, cells), (_, below) in pairwise(chain(rows, [(0, [])])):
        if any(cells[_MOST_COLUMNS:]):
            where = place(path, sheet.name, line)
            raise InputError(f"{where}: more than the limit of {_MOST_COLUMNS:,} columns")
        cells = cells[:_MOST_COLUMNS]
        header = read_header(list(recent)[-ROWS_ABOVE:], cells, below[:_MOST_COLUMNS])
        if header is None:
            recent.append(cells)
            if block is not None:
                block.rows.append((line, cells))
            continue
        users = _captioned_users(sheet, list(recent), cells, header)
        if block is not None:
            del block.rows[len(block.rows) - header.rows_above :]
            yield block
        block = Block(path, sheet, block.number + 1 if block else 1, line, header, users)
        recent.clear()
    if block is not None:
        yield block


def _captioned_users(sheet: Sheet, above: list[list[str]], cells: list[str], own: Header) -> Users:
    """By the corner of the header, a row just above that holds nothing else, or the sheet."""
    top = len(above) - own.rows_above
    # With more columns before the turns, a word such as "Peds" may head one of them.
    corner = [row[0] for row in [*above[top:], cells] if own.counts[0].position == 1]
    titles = [set(filter(None, row)) for row in above[max(top - _CAPTION_ROWS, 0) : top]]
    captions = [row.pop() for row in reversed(titles) if len(row) == 1]
    for text in [*corner, *captions, sheet.name or ""]:
        if headings.names_only_users(text):
            return Users.named_in([text])
    return Users()
