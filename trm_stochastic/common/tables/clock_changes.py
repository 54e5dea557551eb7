"""The nights on which clocks go forward or back, from a time zone or from the rows of a table.

A `wall` is what the clock shows, in seconds since the midnight before the first row.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from trm_stochastic.common.errors import InputError, shown, suggest
from trm_stochastic.common.tables.clock import DAY, HOUR

# One zone for each rule by which many people change their clocks.
_USUAL_ZONES = (
    "America/New_York",
    "America/Santiago",
    "Asia/Jerusalem",
    "Australia/Sydney",
    "Europe/Berlin",
    "Europe/Helsinki",
    "Europe/London",
    "Pacific/Auckland",
)
_STEP = 900  # s; every change falls on a quarter of an hour
_NEARBY = 4 * HOUR


class Change(NamedTuple):
    """When the clock reaches `wall`, it is put forward by `shift`, or back if that is negative."""

    wall: float
    shift: float
    offset: float = 0.0  # from UTC, before the change


def named_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        hint = hint if hint.startswith("did") else 'write one such as "Europe/Berlin" or "UTC"'
        raise InputError(f"{shown(name)} is not a time zone; {hint}") from None


def offset_at(zone: ZoneInfo, midnight: datetime, wall: float) -> float:
    return (zone.utcoffset(midnight + timedelta(seconds=wall)) or timedelta()).total_seconds()


def changes_of(zone: ZoneInfo, midnight: datetime, walls: Collection[float]) -> list[Change]:
    """Those on the days of the rows, and between them."""
    days = {wall // DAY for wall in walls}
    edges = sorted(days | {day + 1 for day in days})
    changes = []
    for earlier, later in pairwise(day * DAY for day in edges):
        before, after = offset_at(zone, midnight, earlier), offset_at(zone, midnight, later)
        if before == after:
            continue
        while later - earlier > _STEP:
            middle = (earlier + later) // (2 * _STEP) * _STEP
            if offset_at(zone, midnight, middle) == before:
                earlier = middle
            else:
                later = middle
        # A zone gives the hour that is skipped the offset from before the change.
        changes.append(Change(later - max(after - before, 0), after - before, before))
    return changes


def changes_in_offsets(
    midnight: datetime, walls: Sequence[float], offsets: Sequence[float], are_ends: bool
) -> list[Change]:
    """Where the offsets from UTC that the rows state change from one row to the next."""
    in_order = sorted(set(zip(walls, offsets, strict=True)), key=lambda row: row[0] - row[1])
    changes = []
    for (earlier, before), (later, after) in pairwise(in_order):
        if before == after:
            continue
        latest = Change(later - after + before, after - before, before)
        fitting = [
            change
            for change in _usual_changes(midnight, (earlier, later), are_ends)
            if change.shift == latest.shift and earlier <= change.wall <= latest.wall
        ]
        changes.append(min([*fitting, latest], key=lambda change: _misfit(change, latest)))
    return changes


def _misfit(change: Change, latest: Change) -> int:
    """A zone with the very offset of the rows comes first, and the row itself last."""
    return 2 if change is latest else int(change.offset != latest.offset)


def evident_changes(midnight: datetime, walls: Sequence[float], are_ends: bool) -> list[Change]:
    """Where just one hour is missing or repeated, at the very time at which a zone changes."""
    best: dict[float, tuple[int, Change]] = {}  # by night
    changes = _usual_changes(midnight, walls, are_ends)
    days = {(change.wall + shift) // DAY for change in changes for shift in (-_NEARBY, _NEARBY)}
    on_those_days = [wall for wall in walls if wall // DAY in days]
    for change in changes:
        nearby = [wall for wall in on_those_days if abs(wall - change.wall) <= _NEARBY]
        strength = _evidence(change, nearby, are_ends)
        night = (change.wall + _NEARBY) // DAY
        if strength > best.get(night, (0, change))[0]:
            best[night] = strength, change
    return sorted(change for _, change in best.values())


def skipped_rows(change: Change, walls: Sequence[float], are_ends: bool) -> list[int]:
    """The rows of intervals that lie in the hour that the clock leaves out."""
    if change.shift < 0:
        return []
    first, last = change.wall, change.wall + change.shift
    # An interval that ends at the change may be stamped by the old clock or by the new one.
    edge = first if not are_ends else last if first in walls else None
    return [row for row, wall in enumerate(walls) if first < wall < last or wall == edge]


def rows_after(change: Change, walls: Sequence[float]) -> set[int]:
    """The rows that are stamped by the new clock. Their order tells the two passes of an hour."""
    after = {row for row, wall in enumerate(walls) if wall > change.wall}
    if change.shift > 0:
        return after
    rows = range(len(walls))
    falls = sum(later < earlier for earlier, later in pairwise(walls))
    rises = sum(later > earlier for earlier, later in pairwise(walls))
    in_order = reversed(rows) if falls > rises else rows

    def is_doubtful(row: int) -> bool:
        return change.wall + change.shift <= walls[row] <= change.wall

    repeats = Counter(len(list(same)) for _, same in groupby(walls))
    rows_per_stamp = min(repeats, key=lambda count: (-repeats[count], count))
    for doubtful, block in groupby(in_order, is_doubtful):
        if doubtful:
            after.update(_second_pass(list(block), walls, rows_per_stamp, change))
    return after


def _second_pass(
    block: list[int], walls: Sequence[float], rows_per_stamp: int, change: Change
) -> Iterator[int]:
    for index, (row, following) in enumerate(pairwise(block), start=1):
        if walls[following] < walls[row]:
            yield from block[index:]
            return
    # The rows are sorted by their stamps, so each stamp has its two passes side by side.
    for wall, group in groupby(block, lambda row: walls[row]):
        same = list(group)
        if len(same) == 2 * rows_per_stamp:
            yield from same[rows_per_stamp:]
        elif wall == change.wall:
            yield from same


def _usual_changes(midnight: datetime, walls: Collection[float], are_ends: bool) -> list[Change]:
    """Where hourly rows fit two of them, the first in this list is the one that they mean."""
    changes, days = [], {wall // DAY * DAY for wall in walls}
    for name in _USUAL_ZONES:
        with suppress(ZoneInfoNotFoundError, OverflowError):
            changes += changes_of(ZoneInfo(name), midnight, days)
    return sorted(changes, reverse=not are_ends)


def _evidence(change: Change, walls: Sequence[float], are_ends: bool) -> int:
    """How many rows speak for the change. It is 0 unless it leaves them as even as elsewhere."""
    if len(walls) < 3 or skipped_rows(change, walls, are_ends):
        return 0
    after = rows_after(change, walls)
    if not 0 < len(after) < len(walls):
        return 0
    times = sorted({wall - change.shift * (row in after) for row, wall in enumerate(walls)})
    reach = max(-change.shift, 0)
    across: list[float] = []
    elsewhere: list[float] = []
    for earlier, later in pairwise(times):
        is_across = earlier < change.wall + reach and later >= change.wall - reach
        (across if is_across else elsewhere).append(later - earlier)
    usual = elsewhere or across
    if not across or median(usual) > HOUR or max(across) > 2 * min(max(usual), HOUR):
        return 0
    if change.shift > 0:
        return int(bool(elsewhere))
    last_of_old_clock = max(wall for row, wall in enumerate(walls) if row not in after)
    return sum(walls[row] <= last_of_old_clock for row in after)
