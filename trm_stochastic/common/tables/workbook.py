"""Read the cells of an .xlsx workbook as the text that a CSV file would hold."""

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import openpyxl

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import InputError

Rows = list[tuple[int, list[str]]]

# A time of 24:00 or later is stored as a date in the first days of the spreadsheet's calendar.
_DAY_ZERO = datetime(1899, 12, 31)
_LAST_ROW = 1_048_576


def read_workbook(path: Path, content: bytes) -> dict[str, Rows]:
    """The numbered rows of each sheet. A formula gives the value that was saved with it."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        _require_small(path, unpacked, "bytes once unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return {sheet.title: _rows(path, sheet) for sheet in book.worksheets}
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(
            f"{path}: this is a damaged workbook or another kind of archive; "
            "save the table as .xlsx or CSV"
        ) from None


def _require_small(path: Path, amount: int, what: str) -> None:
    if amount > size_limits.FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {size_limits.FILE_BYTES:,} {what}")


def _rows(path: Path, sheet: Any) -> Rows:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows, cells = [], 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells += len(values)
        _require_small(path, cells, "cells in a sheet")
        if number > _LAST_ROW:
            raise ValueError(number)
        if values.count(None) < len(values):
            rows.append((number, [_text(value) for value in values]))
    return rows


def _text(value: object) -> str:
    if isinstance(value, datetime) and value.year <= 1900:
        value -= _DAY_ZERO
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)
