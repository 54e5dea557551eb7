"""Pick named columns out of a CSV file or a workbook."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import TypeVar

from trm_stochastic.common.errors import InputError, shown, suggest
from trm_stochastic.common.tables.dates import SERIAL_EPOCH
from trm_stochastic.common.tables.header import (
    Header,
    Spellings,
    find_header,
    fold,
    place,
    split_unit,
)
from trm_stochastic.common.tables.numbers import (
    UNCALCULATED,
    DecimalMark,
    evident_mark,
    is_blank,
    read_number,
    readings,
)
from trm_stochastic.common.tables.sheet import Row, Sheet, read_sheets, unwrapped

__all__ = ["Table", "fold", "read_table"]

T = TypeVar("T")

_SAY_DECIMAL = 'say decimal = "." or decimal = ","'
_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|sum|summe|gesamt|average|mean)\s*:?", re.I)
_UNIT_WORDS = (
    r"[-%#°]|k?m|ft|mi|met(er|re)s?|feet|miles?|s|sec|seconds?|min|minutes?|h|hr|hours?|[km]ph"
    r"|vph|veh|vehicles|count|pcs|units?|deg|id|text|date|time|utc|local|\w+(/\w+)+"
    r"|[ymdhs]{2,4}([-/.: ]+[ymdhs]{2,4})*"
)
_UNIT = re.compile(rf"[(\[].*[)\]]|{_UNIT_WORDS}", re.I)


@dataclass(frozen=True)
class Table:
    """Some columns of a file as text, with the line of each row for messages."""

    path: Path
    delimiter: str
    lines: list[int]
    columns: dict[str, list[str]]
    warnings: list[str]
    sheet: str | None = None
    # Of each column that the file has: its name there, and the unit stated beside or below that.
    headings: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    # The columns that a spreadsheet kept as text, as in ="0715".
    kept_as_text: frozenset[str] = frozenset()
    epoch: datetime = SERIAL_EPOCH  # of serial dates
    # Every cell of the header and, by line, of the rows, for advice on the columns not read.
    whole_header: Sequence[str] = ()
    whole_rows: Mapping[int, list[str]] = field(default_factory=dict)

    def whole_row(self, row: int) -> list[str]:
        return self.whole_rows[self.lines[row]]

    def differences(self, first: int, second: int) -> Iterator[tuple[str, str, str, int]]:
        """The heading, both cells and the position of each column not read in which rows differ."""
        cells = zip(self.whole_header, self.whole_row(first), self.whole_row(second), strict=False)
        for position, (heading, one, other) in enumerate(cells):
            if heading and one != other and heading not in self.headings.values():
                yield heading, unwrapped(one), other, position

    def rows(self, chosen: Sequence[int]) -> "Table":
        columns = {name: [cells[row] for row in chosen] for name, cells in self.columns.items()}
        return replace(self, lines=[self.lines[row] for row in chosen], columns=columns)

    def place(self, row: int, column: str) -> str:
        heading = self.headings.get(column, column)
        return f"{place(self.path, self.sheet, self.lines[row])}, column {shown(heading)}"

    def convert(self, column: str, read: Callable[[str], T]) -> list[T]:
        values: dict[str, T] = {}
        for row, text in enumerate(self.columns[column]):
            if text not in values:
                try:
                    values[text] = read(text)
                except InputError as error:
                    raise InputError(f"{self.place(row, column)}: {error}") from None
        return [values[text] for text in self.columns[column]]

    def numbers(
        self, column: str, mark: DecimalMark | None, remedy: str = _SAY_DECIMAL
    ) -> list[float]:
        mark = mark or self._mark(column)
        return self.convert(column, lambda text: read_number(text, mark, remedy))

    def numbers_or_blanks(
        self, column: str, mark: DecimalMark | None, remedy: str = _SAY_DECIMAL
    ) -> list[float | None]:
        """As `numbers`, with None where a cell is empty or says NaN, n/a or the like."""
        mark = mark or self._mark(column)
        return self.convert(
            column, lambda text: None if is_blank(text) else read_number(text, mark, remedy)
        )

    def _mark(self, column: str) -> DecimalMark | None:
        cells = self.columns[column]
        mark = evident_mark(cells)
        if mark:
            return mark
        # A file that separates with commas does not group digits with points.
        if self.delimiter == "," and not any("," in cell for cell in cells):
            return "."
        if any(len(set(readings(cell).values())) > 1 for cell in set(cells)):
            return evident_mark(chain(*self.columns.values()))
        return None


def read_table(
    path: Path,
    names: Sequence[str],
    *,
    optional: Sequence[str] = (),
    aliases: Spellings | None = None,
    repeatable: Collection[str] = (),
    sheet: str | None = None,
    expected: Sequence[str] = (),
    may_be_empty: bool = False,
    times: str | None = None,
) -> Table:
    """Read the columns `names`, wherever the header stands and whatever separates the cells.

    An `optional` column that the file lacks comes back blank. `aliases` are other names for a
    column, best first. Columns that share a `repeatable` name are joined by spaces. Words that
    are `expected` among the cells help to tell the code page. The name `times` may stand for a
    column of times that has no heading.
    """
    sheets, warnings = read_sheets(path, [*names, *expected])
    spellings = {name: [name, *(aliases or {}).get(name, ())] for name in (*names, *optional)}
    header = find_header(path, _chosen(path, sheets, sheet), spellings, names, times)
    if times is not None and not header.cells[header.positions[times][0]]:
        warnings.append(f"{path}: no column is named {shown(times)}, so the nameless one is read")
    rows = _body(path, header)
    below = rows.pop(0)[1] if _starts_with_units(rows) else []
    rows = _without_totals(rows, [header.positions[name][0] for name in names])
    if not rows and not may_be_empty:
        raise InputError(f"{path}: there are no rows below the header")

    columns = {name: [""] * len(rows) for name in spellings}
    headings, units, kept_as_text = {}, {}, set()
    for name, positions in header.positions.items():
        copies = {tuple(cells[position] for _, cells in rows): None for position in positions}
        if len(copies) > 1 and name not in repeatable:
            where = place(path, header.sheet.name, header.line)
            remedy = _remedy_for_twins(header, positions)
            raise InputError(f"{where}: two columns are named {shown(name)}; {remedy}")
        columns[name] = [" ".join(map(unwrapped, row)).strip() for row in zip(*copies, strict=True)]
        headings[name] = header.heading(name) or name
        unit = below[positions[0]].strip("()[]") if below else split_unit(headings[name])[1]
        if unit:
            units[name] = unit
        if rows and columns[name][0] != rows[0][1][positions[0]]:
            kept_as_text.add(name)
    lines, source = [line for line, _ in rows], header.sheet
    table = Table(
        path,
        source.delimiter,
        lines,
        columns,
        warnings,
        source.name,
        headings,
        units,
        frozenset(kept_as_text),
        source.epoch,
        header.cells,
        dict(rows),
    )
    _require_calculated(table)
    return table


def _remedy_for_twins(header: Header, positions: list[int]) -> str:
    names = [header.full_names[position] for position in positions if header.full_names]
    if len(set(names)) < len(positions):
        return "rename one"
    return "name one with the heading above it, as in " + " or ".join(map(shown, names[:2]))


def _require_calculated(table: Table) -> None:
    for name, cells in table.columns.items():
        if UNCALCULATED in cells:
            raise InputError(
                f"{table.place(cells.index(UNCALCULATED), name)}: the formula was never "
                "calculated; open the workbook in a spreadsheet program, recalculate it and save it"
            )


def _chosen(path: Path, sheets: list[Sheet], name: str | None) -> list[Sheet]:
    named = {sheet.name: sheet for sheet in sheets if sheet.name is not None}
    if name is None or not named:
        return sheets
    chosen = [sheet for title, sheet in named.items() if fold(title) == fold(name)]
    if chosen:
        return chosen
    raise InputError(f"{path}: no sheet is named {shown(name)}; {suggest(name, named)}")


def _body(path: Path, header: Header) -> list[Row]:
    """The rows below the header, each at least as wide as it."""
    sheet, width, rows = header.sheet, len(header.cells), []
    named = max(position for position, cell in enumerate(header.cells, start=1) if cell)
    for line, cells in sheet.rows():
        if line <= header.line or cells == header.cells:
            continue
        if sheet.name is None and len(cells) > width and any(cells[named:]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under a header of {width}; "
                f"put quotes around a value that contains {shown(sheet.delimiter)}"
            )
        rows.append((line, cells + [""] * (width - len(cells))))
    return rows


def _starts_with_units(rows: list[Row]) -> bool:
    if len(rows) < 2:
        return False
    first, second = (list(filter(None, cells)) for _, cells in rows[:2])
    return (
        any(map(readings, second))
        and not any(cell[0].isdigit() for cell in first)
        and all(map(_UNIT.fullmatch, first))
    )


def _without_totals(rows: list[Row], required: list[int]) -> list[Row]:
    """Leave out closing rows of sums: a label, and then nothing but numbers."""
    end = len(rows)
    while end:
        cells = rows[end - 1][1]
        words = [at for at, cell in enumerate(cells) if _is_word(cell)]
        if len({cells[at] for at in words}) != 1 or not _TOTAL.fullmatch(cells[words[0]]):
            break
        # A street or a detector can be called Total too.
        is_whole = set(words).isdisjoint(required) and all(cells[at] for at in required)
        if is_whole or any(above[words[0]] == cells[words[0]] for _, above in rows[: end - 1]):
            break
        end -= 1
    return rows[:end]


def _is_word(cell: str) -> bool:
    return cell not in ("", UNCALCULATED) and not readings(cell)


def table_path(folder: Path, file: str | Path) -> Path:
    """A scenario written on Windows should find its files anywhere."""
    return folder / Path(str(file).replace("\\", "/")).expanduser()
