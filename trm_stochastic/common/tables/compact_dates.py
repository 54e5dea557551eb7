"""Dates that are written as bare digits: 20240513, 240513, 13052024 or a spreadsheet's 45425."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import datetime, timedelta

# The text of a cell as a date and a time that `read_moment` takes, for each cell of a column.
Spelling = dict[str, str]

_DAY_AND_CLOCK = re.compile(r"(\d{5,8})(?:\.0+)?(?:[\sT_-]+(.+))?")
_ONE_NUMBER = re.compile(r"((?:19|20)\d{6})(\d\d|\d{4}|\d{6})")
_CLOCK_DIGITS = re.compile(r"([01]\d|2[0-4])([0-5]\d)?([0-5]\d)?(Z|[+-][\d:]+)?")
SERIALS = range(20_000, 80_000)  # the years 1954 to 2119
_YEARS = range(1900, 2100)
_NEARLY_A_YEAR = timedelta(days=300)


def is_compact_stamp(text: str) -> bool:
    """Whether a plain number is a date and a time of day, as 202405130730 is."""
    parts = _split(text)
    return text.isdecimal() and bool(parts and parts[1] and _year_first(parts[0]))


def compact_spellings(
    cells: Collection[str], day_first: bool | None, epoch: datetime
) -> list[Spelling]:
    """Each way to read the whole column, the likeliest first. There is none for other dates."""
    parts = {}
    for cell in set(cells):
        split = _split(cell)
        if split is None:
            return []
        parts[cell] = split

    def serial(digits: str) -> datetime | None:
        return epoch + timedelta(days=int(digits)) if int(digits) in SERIALS else None

    texts = {digits for digits, _ in parts.values()}
    orders: dict[Callable[[str], datetime | None], dict[str, datetime]] = {}
    for order in (serial, _year_first, _day_first, _month_first):
        days = {digits: day for digits in texts for day in [order(digits)] if day}
        if len(days) == len(texts):
            orders[order] = days

    # A wrong order turns the days of a month into years.
    spans = {order: max(days.values()) - min(days.values()) for order, days in orders.items()}
    likely = [order for order in orders if spans[order] - min(spans.values()) < _NEARLY_A_YEAR]
    if day_first is not None:
        stated, other = (_day_first, _month_first) if day_first else (_month_first, _day_first)
        is_in_doubt = other in likely or day_first
        likely = [stated] if stated in likely and is_in_doubt else likely[:1]
    return [
        {
            cell: f"{orders[order][digits]:%Y-%m-%d} {clock}".strip()
            for cell, (digits, clock) in parts.items()
        }
        for order in likely
    ]


def _split(text: str) -> tuple[str, str] | None:
    found = _ONE_NUMBER.fullmatch(text) or _DAY_AND_CLOCK.fullmatch(text)
    if found is None:
        return None
    clock = found[2] or ""
    digits = _CLOCK_DIGITS.fullmatch(clock)
    if digits:
        clock = f"{digits[1]}:{digits[2] or '00'}:{digits[3] or '00'}{digits[4] or ''}"
    elif found.re is _ONE_NUMBER:
        return None
    return found[1], clock


def _year_first(digits: str) -> datetime | None:
    digits = digits.zfill(6)
    return _day(digits[:-4], digits[-4:-2], digits[-2:])


def _day_first(digits: str) -> datetime | None:
    digits = _with_leading_zero(digits)
    return _day(digits[4:], digits[2:4], digits[:2])


def _month_first(digits: str) -> datetime | None:
    digits = _with_leading_zero(digits)
    return _day(digits[4:], digits[:2], digits[2:4])


def _with_leading_zero(digits: str) -> str:
    """A spreadsheet drops it."""
    return "0" * (len(digits) % 2) + digits


def _day(year: str, month: str, day: str) -> datetime | None:
    number = int(year) + 2000 if len(year) == 2 else int(year)
    with suppress(ValueError):
        return datetime(number, int(month), int(day)) if number in _YEARS else None
    return None
