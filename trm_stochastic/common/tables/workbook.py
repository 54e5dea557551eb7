"""Read the cells of an .xlsx workbook as the text that a CSV file would hold."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.tables.dates import SERIAL_EPOCH
from trm_stochastic.common.tables.numbers import UNCALCULATED

Rows = dict[int, list[str]]  # by number

_LAST_ROW = 1_048_576
# openpyxl's streaming reader passes over these, and its other one takes many times the memory.
_MERGED_RANGE = re.compile(rb"<(?:\w+:)?mergeCell\s[^<>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_ASKS_FOR_CALCULATION = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")


def read_workbook(path: Path, content: bytes) -> tuple[dict[str, Rows], datetime]:
    """The rows of each sheet, and the day from which the workbook counts its dates.

    A merged cell holds for its whole range. A formula gives the value that was saved with it.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            unpacked = sum(member.file_size for member in archive.infolist())
            _require_small(path, unpacked, "bytes once unpacked")
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return _read(path, content, archive)
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(
            f"{path}: this is a damaged workbook or another kind of archive; "
            "save the table as .xlsx or CSV"
        ) from None


def _read(path: Path, content: bytes, archive: zipfile.ZipFile) -> tuple[dict[str, Rows], datetime]:
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    settings = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    is_stale = any(_ASKS_FOR_CALCULATION.search(archive.read(name)) for name in settings)
    sheets = {}
    for sheet in book.worksheets:
        rows = _rows(path, sheet, book.epoch)
        xml = archive.read(sheet._worksheet_path)
        if _FORMULA.search(xml):
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[sheet.title]
            for row, column in _uncalculated(sheet, formulas, is_stale):
                _put(rows, row, column, column, UNCALCULATED)
        _spread_merged(path, rows, [each.decode() for each in _MERGED_RANGE.findall(xml)])
        sheets[sheet.title] = dict(sorted(rows.items()))
    return sheets, book.epoch


def _require_small(path: Path, amount: int, what: str) -> None:
    if amount > size_limits.FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {size_limits.FILE_BYTES:,} {what}")


def _rows(path: Path, sheet: Any, epoch: datetime) -> Rows:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows, cells = {}, 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells += len(values)
        _require_small(path, cells, "cells in a sheet")
        if number > _LAST_ROW:
            raise ValueError(number)
        if values.count(None) < len(values):
            rows[number] = [_text(value, epoch) for value in values]
    return rows


def _uncalculated(values: Any, formulas: Any, is_stale: bool) -> list[tuple[int, int]]:
    """The row and the column of each formula that has no result of its own."""
    formulas.reset_dimensions()
    results = {}
    for saved_row, written_row in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        for saved, written in zip(saved_row, written_row, strict=True):
            if written.data_type == "f":
                is_empty_text = saved.value is None and saved.data_type == "str"
                results[written.row, written.column] = "" if is_empty_text else saved.value
    # Some libraries save 0 for every formula, and ask the next program to calculate them.
    if is_stale and all(result in (None, 0, time()) for result in results.values()):
        return list(results)
    return [cell for cell, result in results.items() if result is None]


def _spread_merged(path: Path, rows: Rows, ranges: list[str]) -> None:
    last_row, cells = max(rows, default=0), 0
    for left, top, right, bottom in map(range_boundaries, ranges):
        first = rows.get(top, [])[left - 1 : left]
        covered = range(top, min(bottom, last_row) + 1)
        cells += len(covered) * right
        _require_small(path, cells, "cells in a sheet")
        if any(first):
            for row in covered:
                _put(rows, row, left, right, first[0])


def _put(rows: Rows, row: int, left: int, right: int, text: str) -> None:
    cells = rows.setdefault(row, [])
    cells += [""] * (right - len(cells))
    cells[left - 1 : right] = [text] * (right - left + 1)


def _text(value: object, epoch: datetime) -> str:
    # A time of 24:00 or later is stored as a date in the first days of the workbook's calendar.
    day_zero = datetime(1899, 12, 31) if epoch == SERIAL_EPOCH else epoch
    if isinstance(value, datetime) and value - day_zero < timedelta(days=366):
        value -= day_zero
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)
