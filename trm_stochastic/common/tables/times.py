"""Turn a column of dates and clock times into what the table's clock shows in each row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple
from zoneinfo import ZoneInfo

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables import clock
from trm_stochastic.common.tables.clock import DAY, HOUR
from trm_stochastic.common.tables.compact_dates import SERIALS, compact_spellings, is_compact_stamp
from trm_stochastic.common.tables.dates import from_serial, read_moment
from trm_stochastic.common.tables.numbers import DecimalMark, readings
from trm_stochastic.common.tables.stamps import Stamps
from trm_stochastic.common.tables.table import Table

# Ways to write a time as one number, other than an amount of some unit.
NOTATIONS = ("hhmm", "spreadsheet")

_HOUR_TO_HOUR = re.compile(r"(\d\d?)\s*[-–]\s*(\d\d?)\s*(h|uhr)?", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"\d{4}\D")
_END_OF_DAY = re.compile(r"[\sT]24:?00\b")


class TimeKeys(NamedTuple):
    """What the user has said about the times of a table."""

    column: str
    date: str | None = None
    notation: str | None = None
    unit: float | None = None  # the seconds in one, if the times are plain numbers
    day_first: bool | None = None
    decimal: DecimalMark | None = None
    zone: ZoneInfo | None = None
    stamps: Stamps | None = None
    are_intervals: bool = False  # or else each row is an event


@dataclass(frozen=True)
class Walls:
    """One way to read the times: what the clock shows, in seconds since the first midnight."""

    seconds: list[float]
    clocks: frozenset[float]  # the times of day as written, so that 24:00 is not 00:00
    midnight: datetime | None = None
    offsets: list[float] | None = None  # from UTC, if the table states them
    day_first: bool | None = None  # if the table or the user has settled it
    are_hour_numbers: bool = False
    are_ranges: bool = False  # such as 07:00-07:15
    stale_row: int | None = None  # the first that lies on the day after its date


def read_walls(table: Table, keys: TimeKeys) -> list[Walls]:
    """Every reading that the dates leave open, the likeliest first.

    Without dates the order of the rows tells where midnight falls, so give the rows of one
    detector at a time.
    """
    table = _spelt_out(table, keys)
    first = table.columns[keys.column][0]
    are_ranges = clock.is_range(first) or clock.is_range(first.partition(" ")[2])
    if keys.date is None and keys.unit is None and not clock.is_clock(first):
        found = [_dated(table, keys, *each, None) for each in _dates(table, keys, keys.column)]
        return [replace(walls, are_ranges=are_ranges) for walls in found]

    if keys.unit is None:
        clocks = table.convert(keys.column, clock.clock_seconds)
    else:
        clocks = [number * keys.unit for number in table.numbers(keys.column, keys.decimal)]
    are_hours = keys.unit == HOUR and all(each % HOUR == 0 and 0 <= each <= DAY for each in clocks)
    if keys.date is not None:
        if keys.unit is not None:
            _require_within_a_day(table, keys.column, clocks)
        found = [_dated(table, keys, *each, clocks) for each in _dates(table, keys, keys.date)]
    elif keys.unit is None or are_hours:
        found = [Walls(_across_midnight(table, keys.column, clocks), frozenset(clocks))]
    else:
        found = [Walls(clocks, frozenset(clocks))]
    return [replace(each, are_hour_numbers=are_hours, are_ranges=are_ranges) for each in found]


def _spelt_out(table: Table, keys: TimeKeys) -> Table:
    """The table with any times that are plain numbers written as clock times or dates."""
    column, cells = keys.column, table.columns[keys.column]
    if keys.unit is not None or is_compact_stamp(cells[0]):
        return table
    if keys.notation == "spreadsheet":
        days = dict(zip(cells, table.numbers(column, keys.decimal), strict=True))
        spell = partial(_spelt_serial, epoch=table.epoch, is_clock=max(days.values()) < 40)
        cells = table.convert(column, lambda text: spell(days[text]))
    elif keys.notation == "hhmm" or clock.are_clock_digits(cells, column in table.kept_as_text):
        cells = table.convert(column, clock.with_colon)
    elif all(map(_HOUR_TO_HOUR.fullmatch, cells)):
        cells = [_HOUR_TO_HOUR.sub(r"\1:00-\2:00", cell) for cell in cells]
    elif readings(cells[0]) and not (keys.date is None and _are_whole_dates(cells, table.epoch)):
        raise InputError(
            f"{table.place(0, column)}: {shown(cells[0])} is a plain number; {_remedy(cells)}"
        )
    return replace(table, columns=table.columns | {column: cells})


def _are_whole_dates(cells: Sequence[str], epoch: datetime) -> bool:
    return len(cells[0]) == 8 and bool(compact_spellings(cells, None, epoch))


def _remedy(cells: Sequence[str]) -> str:
    """Only the values of `time_unit` that such numbers can have."""
    numbers = sorted({number for cell in set(cells) for number in readings(cell).values()})
    step = min((later - earlier for earlier, later in pairwise(numbers)), default=1)
    if step < 1 and int(numbers[0]) in SERIALS:
        return 'it looks like a serial date, so say time_unit = "spreadsheet"'
    if 2 <= numbers[-1] <= 24 and step <= 1:
        return 'say time_unit = "h" for the hours of a day, or else give its unit, such as "min"'
    remedy = 'give its unit, such as time_unit = "min"'
    if all(map(clock.is_clock_digits, cells)):
        remedy += ', or say time_unit = "hhmm" for a clock time'
    if step < 1 and numbers[-1] < 2:
        remedy += ', or say time_unit = "spreadsheet" for a part of a day'
    return remedy


def _spelt_serial(days: float, epoch: datetime, is_clock: bool) -> str:
    moment = from_serial(days, epoch)
    if is_clock:
        return clock.spelt_clock((moment - epoch).total_seconds(), with_seconds=True)
    return moment.isoformat()


def _require_within_a_day(table: Table, column: str, clocks: list[float]) -> None:
    for row, seconds in enumerate(clocks):
        if not 0 <= seconds <= DAY:
            raise InputError(
                f"{table.place(row, column)}: in this time_unit, "
                f"{shown(table.columns[column][row])} is not a time within its date"
            )


def _across_midnight(table: Table, column: str, clocks: list[float]) -> list[float]:
    seconds = clock.across_midnight(clocks)
    if seconds is None:
        row = next(n for n, (a, b) in enumerate(pairwise(clocks), start=1) if abs(b - a) > DAY / 2)
        raise InputError(
            f"{table.place(row, column)}: the rows are out of order and may pass midnight; "
            'sort them, or name a column of dates with date = "..."'
        )
    days_back = min(min(seconds) // DAY, 0)
    return [each - days_back * DAY for each in seconds]


def _dates(table: Table, keys: TimeKeys, column: str) -> list[tuple[list[datetime], bool | None]]:
    """Each likely reading of a column, and whether it has the day before the month."""
    cells = table.columns[column]
    found = []
    for spelling in compact_spellings(cells, keys.day_first, table.epoch):
        spelt = replace(table, columns={column: [spelling[cell] for cell in cells]})
        found.append((spelt.convert(column, partial(read_moment, day_first=True)), keys.day_first))
    if found:
        return found
    if all(map(_YEAR_FIRST.match, cells)):
        return [(table.convert(column, partial(read_moment, day_first=True)), keys.day_first)]
    orders = _likely_orders(cells) if keys.day_first is None else [keys.day_first]
    return [(table.convert(column, partial(read_moment, day_first=each)), each) for each in orders]


def _likely_orders(cells: Sequence[str]) -> list[bool]:
    """The values of `day_first` that leave the fewest dates unreadable."""
    unreadable = {True: 0, False: 0}
    for text, day_first in product(set(cells), unreadable):
        try:
            read_moment(text, day_first)
        except InputError:
            unreadable[day_first] += 1
    return [order for order, count in unreadable.items() if count == min(unreadable.values())]


def _dated(
    table: Table,
    keys: TimeKeys,
    moments: list[datetime],
    day_first: bool | None,
    clocks: list[float] | None,
) -> Walls:
    """`clocks` are the times of day, if they stand apart from the dates."""
    if clocks is not None:
        moments = [
            _midnight(day) + timedelta(seconds=each)
            for day, each in zip(moments, clocks, strict=True)
        ]
    offsets = None
    if any(moment.tzinfo for moment in moments):
        if keys.zone is not None:
            moments = [each.astimezone(keys.zone) if each.tzinfo else each for each in moments]
        offsets = [(moment.utcoffset() or timedelta()).total_seconds() for moment in moments]
        moments = [moment.replace(tzinfo=None) for moment in moments]
    midnight = _midnight(min(moments))
    seconds = [(moment - midnight).total_seconds() for moment in moments]
    if clocks is None:
        rows = zip(seconds, table.columns[keys.column], strict=True)
        clocks = [wall % DAY or DAY * bool(_END_OF_DAY.search(cell)) for wall, cell in rows]
    mended = clock.with_stale_dates_mended(seconds)
    # 00:00 at the end of a day is a usual way to write 24:00.
    moved = (row for row, wall in enumerate(seconds) if wall != mended[row] and wall % DAY)
    return Walls(
        mended, frozenset(clocks), midnight, offsets, day_first, stale_row=next(moved, None)
    )


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)
