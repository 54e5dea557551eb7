"""Turn a column of dates and clock times into seconds."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import pairwise, product

from trm_stochastic.errors import InputError, shown
from trm_stochastic.tables.table import Table

DAY = 86400.0

_CLOCK = re.compile(
    r"(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(:(?P<second>[0-5]\d([.,]\d+)?))?"
    r"\s*((?P<half>[ap])\.?\s?m\.?)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[,\sT]+(.+))?")


def read_times(table: Table, column: str, start: str | None, day_first: bool | None) -> list[float]:
    """Seconds since `start`, or since the earliest row."""
    cells = table.columns[column]
    if _CLOCK.fullmatch(cells[0]):
        seconds = _past_midnight(table, column, table.convert(column, _clock_seconds))
        if start is None:
            return _since(seconds, min(seconds))
        # The first time that the clock shows `start` once the table has begun.
        return _since(seconds, min(seconds) + (_clock_seconds(start) - min(seconds)) % DAY)

    readings = []
    for order in _likely_orders(cells) if day_first is None else [day_first]:
        read = partial(_timestamp, day_first=order)
        seconds = table.convert(column, read)
        readings.append(_since(seconds, min(seconds) if start is None else read(start)))
    for row, (one, other) in enumerate(zip(readings[0], readings[-1], strict=True)):
        if one != other:
            raise InputError(
                f"{table.place(row, column)}: {shown(cells[row])} could have the day or the month "
                "first; say day_first = true or day_first = false"
            )
    return readings[0]


def _likely_orders(cells: Sequence[str]) -> list[bool]:
    """The values of `day_first` that leave the fewest dates unreadable."""
    unreadable = {True: 0, False: 0}
    for text, day_first in product(cells, unreadable):
        try:
            _timestamp(text, day_first)
        except InputError:
            unreadable[day_first] += 1
    return [order for order, count in unreadable.items() if count == min(unreadable.values())]


def _since(seconds: Sequence[float], origin: float) -> list[float]:
    return [round(second - origin, 6) for second in seconds]


def _clock_seconds(text: str) -> float:
    clock = _CLOCK.fullmatch(text)
    if clock is None or int(clock["hour"]) > (12 if clock["half"] else 47):
        raise InputError(f'{shown(text)} is not a clock time such as "07:30"')
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
    second = float((clock["second"] or "0").replace(",", "."))
    return hour * 3600 + int(clock["minute"]) * 60 + second


def _past_midnight(table: Table, column: str, clocks: list[float]) -> list[float]:
    """Without dates, a step of more than half a day back is a step into the next day."""
    seconds = clocks[:1]
    for earlier, later in pairwise(clocks):
        step = later - earlier
        seconds.append(seconds[-1] + step + (DAY if step < -DAY / 2 else 0))
    crosses_midnight = seconds != clocks
    for row, (earlier, later) in enumerate(pairwise(seconds), start=1):
        if crosses_midnight and later < earlier:
            raise InputError(
                f"{table.place(row, column)}: the rows are out of order and may pass midnight; "
                "sort them or give them dates"
            )
    return seconds


def _timestamp(text: str, day_first: bool) -> float:
    try:
        moment = datetime.fromisoformat(text.removesuffix(" UTC"))
    except ValueError:
        return _local_timestamp(text, day_first)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _local_timestamp(text: str, day_first: bool) -> float:
    if date := _DATE.fullmatch(text):
        first, separator, second, third, clock = date.groups()
        if len(first) == 4:
            year, month, day = first, second, third
        elif day_first or separator == ".":
            day, month, year = first, second, third
        else:
            month, day, year = first, second, third
        try:
            full_year = int(year) + (2000 if len(year) == 2 else 0)
            midnight = datetime(full_year, int(month), int(day), tzinfo=UTC)
            return midnight.timestamp() + _clock_seconds(clock or "0:00")
        except ValueError:
            pass
    raise InputError(f'{shown(text)} is not a time such as "2024-05-13 07:30" or "07:30"')
