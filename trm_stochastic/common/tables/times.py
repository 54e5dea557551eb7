"""Turn a column of dates and clock times into seconds."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import pairwise, product

from trm_stochastic.common.errors import InputError, below, shown
from trm_stochastic.common.tables import clock
from trm_stochastic.common.tables.clock import DAY
from trm_stochastic.common.tables.dates import from_serial, read_moment
from trm_stochastic.common.tables.numbers import readings
from trm_stochastic.common.tables.table import Table

# Ways to write a time as one number, other than an amount of some unit.
NOTATIONS = ("hhmm", "spreadsheet")


def read_times(
    table: Table,
    column: str,
    start: object,
    day_first: bool | None,
    *,
    date: str | None = None,
    notation: str | None = None,
) -> list[float]:
    """Seconds since `start`, or since the earliest row.

    `date` is the column of dates, if they stand apart. Without dates the order of the rows tells
    where midnight falls, so give the rows of one detector at a time.
    """
    # A date or a time from TOML or Python is written as in a table.
    start = None if start is None else str(start).strip()
    table = _spelt_out(table, column, notation)
    if date is None and clock.is_clock(table.columns[column][0]):
        return _clock_times(table, column, start)

    dates = date or column
    choices = []
    for order in _likely_orders(table.columns[dates]) if day_first is None else [day_first]:
        moments = table.convert(dates, partial(read_moment, day_first=order))
        if date is not None:
            times = table.convert(column, clock.clock_seconds)
            moments = list(map(_at_time_of_day, moments, times))
        choices.append(_since_start(moments, start, order))
    for row, (one, other) in enumerate(zip(choices[0], choices[-1], strict=True)):
        if one != other:
            raise InputError(
                f"{table.place(row, dates)}: {shown(table.columns[dates][row])} could have the day "
                "or the month first; say day_first = true or day_first = false"
            )
    return choices[0]


def _spelt_out(table: Table, column: str, notation: str | None) -> Table:
    """The table with any times that are plain numbers written as clock times or dates."""
    cells = table.columns[column]
    if notation == "spreadsheet":
        days = dict(zip(cells, table.numbers(column, None), strict=True))
        spelling = "%H:%M:%S" if max(days.values()) < 1 else "%Y-%m-%d %H:%M:%S"
        cells = table.convert(column, lambda text: from_serial(days[text]).strftime(spelling))
    elif notation == "hhmm" or clock.are_clock_digits(cells, column in table.kept_as_text):
        cells = table.convert(column, clock.with_colon)
    elif readings(cells[0]):
        raise InputError(
            f"{table.place(0, column)}: {shown(cells[0])} is a plain number; give its unit, such "
            'as time_unit = "min", or say time_unit = "hhmm" for a clock time or '
            'time_unit = "spreadsheet" for a serial date'
        )
    return replace(table, columns=table.columns | {column: cells})


def _clock_times(table: Table, column: str, start: str | None) -> list[float]:
    clocks = table.convert(column, clock.clock_seconds)
    seconds = clock.across_midnight(clocks)
    if seconds is None:
        row = next(n for n, (a, b) in enumerate(pairwise(clocks), start=1) if abs(b - a) > DAY / 2)
        raise InputError(
            f"{table.place(row, column)}: the rows are out of order and may pass midnight; "
            'sort them, or name a column of dates with date = "..."'
        )
    origin = min(seconds)
    if start is not None:
        origin += _wait_until(start, origin)
    return [round(second - origin, 6) for second in seconds]


def _wait_until(start: str, time_of_day: float) -> float:
    """The time until the clock first shows `start`."""
    with below("start"):
        wanted = clock.clock_seconds(clock.with_colon(start) if start.isdecimal() else start)
    return (wanted - time_of_day) % DAY


def _at_time_of_day(day: datetime, seconds: float) -> datetime:
    return day.replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(seconds=seconds)


def _since_start(moments: list[datetime], start: str | None, day_first: bool) -> list[float]:
    moments = [each if each.tzinfo else each.replace(tzinfo=UTC) for each in moments]
    origin, wait = min(moments), 0.0
    if start is not None and (clock.is_clock(start) or (start.isdecimal() and len(start) <= 4)):
        wait = _wait_until(start, (origin - _at_time_of_day(origin, 0)).total_seconds())
    elif start is not None:
        with below("start"):
            given = read_moment(start, day_first)
        # A start without a zone is meant on the table's own clock.
        origin = given if given.tzinfo else given.replace(tzinfo=origin.tzinfo)
    return [round((moment - origin).total_seconds() - wait, 6) for moment in moments]


def _likely_orders(cells: Sequence[str]) -> list[bool]:
    """The values of `day_first` that leave the fewest dates unreadable."""
    unreadable = {True: 0, False: 0}
    for text, day_first in product(set(cells), unreadable):
        try:
            read_moment(text, day_first)
        except InputError:
            unreadable[day_first] += 1
    return [order for order, count in unreadable.items() if count == min(unreadable.values())]
