"""Place the rows of a table in time, counted from the start of a run."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables import clock_changes, stamps
from trm_stochastic.common.tables.clock import DAY, HOUR, spelt_clock
from trm_stochastic.common.tables.compact_dates import is_compact_stamp
from trm_stochastic.common.tables.placed_rows import ClockChange, Entry, Timeline
from trm_stochastic.common.tables.plain_times import count_from_midnight, of_plain_numbers
from trm_stochastic.common.tables.run_start import Extent, Start, find_start
from trm_stochastic.common.tables.stamps import Spacing, Verdict
from trm_stochastic.common.tables.table import Table
from trm_stochastic.common.tables.table_clock import TableClock
from trm_stochastic.common.tables.times import TimeKeys, Walls, read_walls

_DIGITS_OF_UNIX_TIME = 10


def read_timeline(
    table: Table, keys: TimeKeys, start: Start, blank: Collection[int] = ()
) -> Timeline:
    """The `blank` rows have no reading, and may only pad an hour that the clocks leave out."""
    first = table.columns[keys.column][0]
    if is_compact_stamp(first) and len(first) > _DIGITS_OF_UNIX_TIME:
        keys = keys._replace(unit=None)
    if keys.unit is not None and keys.date is None:
        numbers = table.numbers(keys.column, keys.decimal)
        if not count_from_midnight(table, keys, start, numbers):
            return of_plain_numbers(table, keys, start, numbers)

    readings = read_walls(table, keys)
    if len(readings) > 1 and start.has_date:
        readings = _holding(start, table, keys, readings) or readings[:1]
    for walls in readings[1:]:
        _require_alike(table, keys, readings[0].seconds, walls.seconds)
    likeliest, *others = (_of_walls(table, keys, start, each, blank) for each in readings)
    entry = likeliest.entry
    for other in others:
        _require_alike(table, keys, likeliest.seconds, other.seconds)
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


def _require_alike(table: Table, keys: TimeKeys, one: list[float], other: list[float]) -> None:
    dates = keys.date or keys.column
    for row, (first, second) in enumerate(zip(one, other, strict=True)):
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
        tuple(_doubts(table, keys, start, walls, verdict, origin - rows.first, entry)),
    )


def _doubts(
    table: Table,
    keys: TimeKeys,
    start: Start,
    walls: Walls,
    verdict: Verdict,
    passed: float,
    entry: Entry,
) -> Iterator[str]:
    """What a user should confirm. `passed` is the time from the first row to the start."""
    if walls.stale_row is not None:
        yield (
            f"{table.place(walls.stale_row, keys.column)}: the rows run on past midnight with the "
            "same date, and are read as the next day's; sort them if they are not"
        )
    if start.value is None:
        return
    column = f"{table.path}, column {shown(table.headings.get(keys.column, keys.column))}"
    if verdict.doubt:
        taken, other = ("end", "start") if verdict.are_ends else ("start", "end")
        yield (
            f"{column}: {verdict.doubt}, and each is read as the {taken} of its interval; "
            f'say stamps = "{taken}" to confirm it, or stamps = "{other}"'
        )
    if keys.unit not in (None, HOUR) and entry.is_dateless and not start.is_own:
        yield (
            f"{column}: the numbers are read as counting from midnight; "
            f"say start = {shown(entry.spelt)} to confirm it, or give the start as such a number"
        )
    is_next_day = passed >= DAY / 2 and start.time_of_day() < min(walls.seconds) % DAY
    if entry.chose_day and entry.days and is_next_day:
        yield (
            f"{table.path}: its first day begins after {start.text}, so the run begins at "
            f"{entry.spelt}; write that date in the start to confirm it"
        )


def _stamps_of(table: Table, keys: TimeKeys, walls: Walls) -> Verdict:
    if not keys.are_intervals or walls.are_ranges:
        return Verdict(False)
    stated = stamps.as_stated(keys.stamps, table.headings.get(keys.column, ""))
    if stated is not None:
        return stated
    if walls.are_hour_numbers:
        return stamps.by_hour_numbers(walls.clocks)
    return stamps.by_clock_times(walls.seconds, walls.clocks)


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
