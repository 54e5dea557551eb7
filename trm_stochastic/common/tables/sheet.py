"""Split a text file or a workbook into rows of cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.tables.dates import SERIAL_EPOCH
from trm_stochastic.common.tables.text import decode, read_bytes

Row = tuple[int, list[str]]

TABLE_SUFFIXES = (".csv", ".xlsx", ".tsv", ".txt")
_DELIMITERS = ",;\t|"
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SPREADSHEET_TEXT = re.compile(r'="(.*)"|\'(.*)')
_END = "\0"


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, or a text file as one delimiter would split it."""

    name: str | None
    delimiter: str
    raw_rows: Callable[[], Iterator[Row]]
    epoch: datetime = SERIAL_EPOCH

    def rows(self) -> Iterator[Row]:
        """The rows that hold anything, each with its first line."""
        for line, raw in self.raw_rows():
            cells = [cell.replace("\ufeff", "").strip() for cell in raw]
            if any(cells) and not _is_comment(cells):
                yield line, cells


def read_sheets(path: Path, expected: Sequence[str]) -> tuple[list[Sheet], list[str]]:
    """Every way to see the file as rows, and warnings. Its content decides, not its extension."""
    content = read_bytes(path)
    if content.startswith(_OLD_OFFICE):
        raise InputError(
            f"{path}: this is an .xls workbook or one with a password; save it as .xlsx or CSV"
        )
    if content.startswith(_ZIP):
        from trm_stochastic.common.tables.workbook import read_workbook

        sheets, epoch = read_workbook(path, content)
        return [Sheet(name, ",", rows.items().__iter__, epoch) for name, rows in sheets.items()], []
    text, warnings = decode(path, content, expected)
    return [Sheet(None, each, partial(_split, path, text, each)) for each in _DELIMITERS], warnings


def unwrapped(cell: str) -> str:
    """A cell without the ="..." or the apostrophe by which a spreadsheet keeps it as text."""
    kept = _SPREADSHEET_TEXT.fullmatch(cell) if cell.startswith(("=", "'")) else None
    return (kept[1] or kept[2] or "") if kept else cell


def _is_comment(cells: list[str]) -> bool:
    # In a merged range, every cell has the text of the first.
    return cells[0].startswith("#") and set(cells) <= {cells[0], ""}


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    # One outline in well-known text can pass the module's own limit.
    csv.field_size_limit(max(csv.field_size_limit(), size_limits.FILE_BYTES + 2))
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for cells in reader:
        if cells == [_END]:
            return
        if cells and cells[-1].endswith(_END):
            raise InputError(f"{path}, line {line}: a quote is opened and never closed")
        yield line, cells
        line = reader.line_num + 1
