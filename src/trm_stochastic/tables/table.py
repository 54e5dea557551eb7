"""Pick named columns out of a CSV file."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TypeVar

from trm_stochastic.errors import InputError, shown, suggest
from trm_stochastic.tables.numbers import DecimalMark, evident_mark, read_number
from trm_stochastic.tables.text import read_text

T = TypeVar("T")

_DELIMITERS = ",;\t|"
_ROWS_SEARCHED_FOR_HEADER = 50
_SPREADSHEET_TEXT = re.compile(r'="(.*)"|\'(.*)')


@dataclass(frozen=True)
class Table:
    """Some columns of a file as text, with the line of each row for messages."""

    path: Path
    delimiter: str
    lines: list[int]
    columns: dict[str, list[str]]
    warnings: list[str]

    def rows(self, chosen: Sequence[int]) -> "Table":
        columns = {name: [cells[row] for row in chosen] for name, cells in self.columns.items()}
        return replace(self, lines=[self.lines[row] for row in chosen], columns=columns)

    def place(self, row: int, column: str) -> str:
        return f"{self.path}, line {self.lines[row]}, column {shown(column)}"

    def convert(self, column: str, read: Callable[[str], T]) -> list[T]:
        values = []
        for row, text in enumerate(self.columns[column]):
            try:
                values.append(read(text))
            except InputError as error:
                raise InputError(f"{self.place(row, column)}: {error}") from None
        return values

    def numbers(self, column: str, mark: DecimalMark | None) -> list[float]:
        cells = self.columns[column]
        mark = mark or evident_mark(cells)
        # A file that separates with commas does not group digits with points.
        if mark is None and self.delimiter == "," and not any("," in cell for cell in cells):
            mark = "."
        remedy = 'say decimal = "." or decimal = ","'
        return self.convert(column, lambda text: read_number(text, mark, remedy))


def read_table(path: Path, names: Sequence[str]) -> Table:
    """Read the columns `names`, wherever the header stands and whatever separates the cells."""
    text, warnings = read_text(path)
    delimiter, header_line, header = _find_header(path, text, names)
    folded = [fold(cell) for cell in header]
    for name in names:
        if folded.count(fold(name)) > 1:
            raise InputError(f"{path}, line {header_line}: two columns are named {shown(name)}")
    positions = {name: folded.index(fold(name)) for name in names}
    table = Table(path, delimiter, [], {name: [] for name in names}, warnings)
    for line, cells in _rows(path, text, delimiter):
        if line <= header_line or cells == header:
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under a header of {len(header)}; "
                f"put quotes around a value that contains {shown(delimiter)}"
            )
        table.lines.append(line)
        for name, position in positions.items():
            table.columns[name].append(cells[position] if position < len(cells) else "")
    if not table.lines:
        raise InputError(f"{path}: there are no rows below the header")
    return table


def fold(name: str) -> str:
    """A name without the case and spacing that differ between exports."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def _find_header(path: Path, text: str, names: Sequence[str]) -> tuple[str, int, list[str]]:
    wanted = {fold(name) for name in names}
    candidates = [
        (delimiter, line, cells)
        for delimiter in _DELIMITERS
        for line, cells in islice(_rows(path, text, delimiter), _ROWS_SEARCHED_FOR_HEADER)
    ]
    if not candidates:
        raise InputError(f"{path}: the file is empty")
    delimiter, line, header = max(
        candidates, key=lambda row: (len(wanted & set(map(fold, row[2]))), len(row[2]), -row[1])
    )
    for name in names:
        if fold(name) not in map(fold, header):
            raise InputError(
                f"{path}, line {line}: no column {shown(name)}; {suggest(name, header)}"
            )
    return delimiter, line, header


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, each with its first line."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = [_plain(cell) for cell in row]
            if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; is a quote left open?") from None


def _plain(cell: str) -> str:
    cell = cell.replace("\ufeff", "").strip()
    kept_as_text = _SPREADSHEET_TEXT.fullmatch(cell)
    return (kept_as_text[1] or kept_as_text[2] or "") if kept_as_text else cell
