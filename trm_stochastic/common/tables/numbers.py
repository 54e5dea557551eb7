"""Numbers with either decimal mark and with digit grouping. "1,500" is never guessed."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from trm_stochastic.common.errors import InputError, shown

DecimalMark = Literal[".", ","]

# Stands in the cell of a workbook whose formula has no saved result.
UNCALCULATED = "\0formula"

_SPACES_IN_DIGITS = re.compile(r"(?<=\d)[\s'’_](?=\d{3}(?!\d))")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NO_VALUE = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"}
_SPELLING: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(r"[+-]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d+)?"),
}


def readings(text: str) -> dict[DecimalMark, float]:
    """The value of `text` under each decimal mark with which it is a finite number."""
    text = _SPACES_IN_DIGITS.sub("", _plain_digits(text.strip()))
    found = {}
    for mark, spelling in _SPELLING.items():
        if spelling.fullmatch(text):
            value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
            if math.isfinite(value):
                found[mark] = value
    return found


def _plain_digits(text: str) -> str:
    return text if text.isascii() else text.translate(_FULL_WIDTH).replace("−", "-")


def is_blank(text: str) -> bool:
    """Whether a cell is empty, or holds a usual way to say that it has no value."""
    return text.casefold() in _NO_VALUE


def evident_mark(texts: Iterable[str]) -> DecimalMark | None:
    """The decimal mark of a column, if its entries rule out the other one."""
    marks = {next(iter(found)) for found in map(readings, set(texts)) if len(found) == 1}
    return marks.pop() if len(marks) == 1 else None


def read_number(text: str, mark: DecimalMark | None, remedy: str) -> float:
    found = readings(text)
    if not found:
        raise InputError(f"{shown(text)} is not a number" if text else "the value is missing")
    if mark in found:
        return found[mark]
    if mark is not None:
        raise InputError(f'{shown(text)} is not a number with the decimal mark "{mark}"')
    values = sorted(set(found.values()))
    if len(values) > 1:
        raise InputError(f"{shown(text)} could mean {values[0]:g} or {values[1]:g}; {remedy}")
    return values[0]
