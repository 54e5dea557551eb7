"""Place the rows of a table in time, counted from the start of a run."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from math import inf

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables import clock_changes, stamps
from trm_stochastic.common.tables.clock import DAY, HOUR, is_clock, spelt_clock
from trm_stochastic.common.tables.compact_dates import is_compact_stamp
from trm_stochastic.common.tables.run_start import Extent, Start, find_start
from trm_stochastic.common.tables.stamps import Spacing, Verdict
from trm_stochastic.common.tables.table import Table
from trm_stochastic.common.tables.table_clock import TableClock
from trm_stochastic.common.tables.times import TimeKeys, Walls, read_walls

_DIGITS_OF_UNIX_TIME = 10
_SAYS_ELAPSED = re.compile(r"elapsed|since.?(the.?)?start|^sim|^run|offset", re.IGNORECASE)
_SAYS_TIME_OF_DAY = re.compile(r"of.?(the.?)?day|midnight|\btod\b|clock", re.IGNORECASE)


@dataclass(frozen=True)
class ClockChange:
    time: float  # since the start of the run
    shift: float
    spelt: str  # what the old clock shows
    is_inferred: bool

    @property
    def words(self) -> str:
        way = "forward" if self.shift > 0 else "back"
        return f"the clocks go {way} by {abs(self.shift) / HOUR:g} h at {self.spelt}"


@dataclass(frozen=True)
class Entry:
    """Where a run enters a table."""

    spelt: str
    are_ends: bool = False
    days: frozenset[datetime] = frozenset()  # several, if the order within the dates is open
    chose_day: bool = False  # the start has no date, so the rows settled it
    is_dateless: bool = False  # the rows have clock times alone
    changes: tuple[ClockChange, ...] = ()


@dataclass(frozen=True)
class Timeline:
    seconds: list[float]  # of each event, or of the start of each interval
    entry: Entry
    end: float | None = None  # of the last interval, if the table states it
    skipped: frozenset[int] = frozenset()  # rows in an hour that the clocks leave out
    warnings: tuple[str, ...] = ()


def read_timeline(
    table: Table, keys: TimeKeys, start: Start, blank: Collection[int] = ()
) -> Timeline:
    """The `blank` rows have no reading, and may only pad an hour that the clocks leave out."""
    first = table.columns[keys.column][0]
    if is_compact_stamp(first) and len(first) > _DIGITS_OF_UNIX_TIME:
        keys = keys._replace(unit=None)
    if keys.unit is not None and keys.date is None:
        numbers = table.numbers(keys.column, keys.decimal)
        if not _count_from_midnight(table, keys, start, numbers):
            return _of_plain_numbers(table, keys, start, numbers)

    readings = read_walls(table, keys)
    if len(readings) > 1 and start.has_date:
        readings = _holding(start, table, keys, readings) or readings[:1]
    if len(readings) > 1:
        origin = start if start.has_date else Start()
        first_reading, *others = (_of_walls(table, keys, origin, each, blank) for each in readings)
        for other in others:
            _require_alike(table, keys, first_reading, other)
    likeliest, *others = (_of_walls(table, keys, start, each, blank) for each in readings)
    entry = likeliest.entry
    for other in others:
        if not other.entry.days <= entry.days:
            spelt = f"{entry.spelt} (or {other.entry.spelt}, if its dates have another order)"
            entry = replace(entry, spelt=spelt, days=entry.days | other.entry.days)
    return replace(likeliest, entry=entry)


def _holding(start: Start, table: Table, keys: TimeKeys, readings: list[Walls]) -> list[Walls]:
    """The readings of the dates in which the start lies among the rows."""
    holding = []
    for walls in readings:
        with suppress(InputError):
            _of_walls(table, keys, start, walls, ())
            holding.append(walls)
    return holding


def read_times(table: Table, keys: TimeKeys) -> list[float]:
    """Seconds since the earliest row."""
    return read_timeline(table, keys, Start()).seconds


def _require_alike(table: Table, keys: TimeKeys, one: Timeline, other: Timeline) -> None:
    dates = keys.date or keys.column
    for row, (first, second) in enumerate(zip(one.seconds, other.seconds, strict=True)):
        if first != second:
            raise InputError(
                f"{table.place(row, dates)}: {shown(table.columns[dates][row])} could have the day "
                "or the month first; say day_first = true or day_first = false"
            )


def _of_walls(
    table: Table, keys: TimeKeys, start: Start, walls: Walls, blank: Collection[int]
) -> Timeline:
    verdict = _stamps_of(table, keys, walls)
    if verdict.are_ends:
        walls = replace(walls, seconds=stamps.on_round_times(walls.seconds))
    clock, times, skipped = _on_a_steady_clock(keys, walls, verdict.are_ends, blank)
    kept = [time for row, time in enumerate(times) if row not in skipped] or times
    usual, last = Spacing.of(kept).usual, max(kept)
    if verdict.are_ends:
        _require_interval(table, keys, start, usual)
        starts = dict(zip(kept, stamps.interval_starts(kept), strict=True))
        times, kept = [starts.get(time, time) for time in times], list(starts.values())
    elif keys.are_intervals:
        earlier = [time for time in kept if time < last]
        last += max(usual, last - max(earlier)) if earlier else inf
    could_be_ends = keys.stamps is None and not (verdict.are_ends or walls.are_ranges)
    rows = Extent(table.path, clock, min(kept), last, keys.are_intervals, usual * could_be_ends)
    origin = find_start(start, rows, walls.day_first)

    warnings = []
    if verdict.doubt and start.value is not None:
        warnings.append(_doubt_of_stamps(table, keys, verdict))
    is_inferred = keys.zone is None and walls.offsets is None
    changes = [
        ClockChange(time - origin, change.shift, spelt_clock(change.wall % DAY), is_inferred)
        for time, change in zip(clock.change_times(), clock.changes, strict=True)
    ]
    entry = Entry(
        spelt=clock.spelt(origin),
        are_ends=verdict.are_ends,
        days=frozenset(filter(None, [clock.day_of(origin)])),
        chose_day=not start.has_date,
        is_dateless=walls.midnight is None,
        changes=tuple(changes),
    )
    return Timeline(
        [round(time - origin, 6) for time in times],
        entry,
        round(last - origin, 6) if verdict.are_ends and usual else None,
        frozenset(skipped),
        tuple(warnings),
    )


def _stamps_of(table: Table, keys: TimeKeys, walls: Walls | None) -> Verdict:
    if not keys.are_intervals or (walls and walls.are_ranges):
        return Verdict(False)
    if keys.stamps is not None:
        return Verdict(keys.stamps == "end")
    stated = stamps.by_heading(table.headings.get(keys.column, ""))
    if stated is not None or walls is None:
        return stated or Verdict(False)
    if walls.are_hour_numbers:
        return stamps.by_hour_numbers(walls.clocks)
    return stamps.by_clock_times(walls.seconds, walls.clocks)


def _doubt_of_stamps(table: Table, keys: TimeKeys, verdict: Verdict) -> str:
    taken, other = ("end", "start") if verdict.are_ends else ("start", "end")
    return (
        f"{table.path}, column {shown(table.headings.get(keys.column, keys.column))}: "
        f"{verdict.doubt}, and each is read as the {taken} of its interval; "
        f'say stamps = "{taken}" to confirm it, or stamps = "{other}"'
    )


def _require_interval(table: Table, keys: TimeKeys, start: Start, interval: float) -> None:
    if not interval and start.value is not None:
        raise InputError(
            f"{table.place(0, keys.column)}: one row that is stamped at its end does not show when "
            "it begins; add the row before it"
        )


def _on_a_steady_clock(
    keys: TimeKeys, walls: Walls, are_ends: bool, blank: Collection[int]
) -> tuple[TableClock, list[float], set[int]]:
    """The table's clock, the time that has passed at each row, and the rows that it skips."""
    midnight, seconds = walls.midnight, walls.seconds
    if midnight is None:
        return TableClock(), seconds, set()
    offset = None
    if keys.zone is not None:
        changes = clock_changes.changes_of(keys.zone, midnight, seconds)
        offset = clock_changes.offset_at(keys.zone, midnight, 0)
    elif walls.offsets is not None:
        changes = clock_changes.changes_in_offsets(midnight, seconds, walls.offsets, are_ends)
        offset = min(zip(seconds, walls.offsets, strict=True), key=lambda row: row[0] - row[1])[1]
    else:
        read = [wall for row, wall in enumerate(seconds) if row not in blank]
        changes = clock_changes.evident_changes(midnight, read, are_ends)
    clock = TableClock(midnight, offset, tuple(changes))
    if walls.offsets is not None and offset is not None:
        rows = zip(seconds, walls.offsets, strict=True)
        return clock, [wall - own + offset for wall, own in rows], set()

    times, skipped = list(seconds), set()
    for change in changes:
        skipped.update(clock_changes.skipped_rows(change, seconds, are_ends))
        for row in clock_changes.rows_after(change, seconds):
            times[row] -= change.shift
    return clock, times, skipped


def _count_from_midnight(table: Table, keys: TimeKeys, start: Start, numbers: list[float]) -> bool:
    """Whether plain numbers are times of day, rather than times since some origin of their own."""
    assert keys.unit is not None
    if start.value is None or start.is_own:
        return start.value is not None and is_clock(str(start.value).strip())
    heading = table.headings.get(keys.column, keys.column)
    if _SAYS_TIME_OF_DAY.search(heading):
        return True
    if _SAYS_ELAPSED.search(heading):
        return False
    first, last = min(numbers) * keys.unit, max(numbers) * keys.unit
    clock, usual = start.time_of_day(), Spacing.of(numbers).usual * keys.unit
    if not keys.are_intervals:
        # Events count from 0, unless none of them would then fall in the run.
        if first >= start.duration:
            return first < DAY
        is_doubtful = clock > 0 and last >= clock + start.duration
    elif first > (usual if _stamps_of(table, keys, None).are_ends else 0):
        return first <= DAY  # or else they count from some epoch
    elif keys.unit == HOUR:
        return clock < last + usual
    else:
        is_doubtful = clock > 0 and last + usual >= clock + start.duration
    if is_doubtful:
        raise InputError(
            f"{table.place(0, keys.column)}: these numbers could count from midnight or from the "
            f"start of the run; say start = {clock / keys.unit:.10g} or start = 0"
        )
    return False


def _of_plain_numbers(table: Table, keys: TimeKeys, start: Start, numbers: list[float]) -> Timeline:
    assert keys.unit is not None
    heading = shown(table.headings.get(keys.column, keys.column))
    are_ends, last = _stamps_of(table, keys, None).are_ends, max(numbers)
    usual = Spacing.of(numbers).usual
    if are_ends:
        numbers = stamps.interval_starts(numbers)
    first, warnings = min(numbers), []
    origin = start.value if start.is_own else None
    if origin is None:
        origin = first if keys.are_intervals else 0.0
        if origin:
            warnings.append(
                f"{table.path}: the run starts with the first row, where {heading} is "
                f"{origin:.10g}; say start = {origin:.10g} to confirm it"
            )
    if isinstance(origin, bool) or not isinstance(origin, int | float) or origin != origin:
        raise start.refusal(
            f"is neither a number, like those in column {heading}, nor a clock time"
        )
    if keys.are_intervals and origin < first:
        raise start.refusal(f"lies outside the rows of {table.path}, which begin at {first:.10g}")
    return Timeline(
        [(number - origin) * keys.unit for number in numbers],
        Entry(f"{heading} = {origin:.10g}", are_ends=are_ends),
        (last - origin) * keys.unit if are_ends and usual else None,
        warnings=tuple(warnings),
    )
