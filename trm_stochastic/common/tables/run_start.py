"""Find the time in a table at which a run begins."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from math import inf
from pathlib import Path
from typing import NamedTuple

from trm_stochastic.common.errors import BadKey, InputError, below, prefixed, shown
from trm_stochastic.common.tables.clock import DAY, HOUR, clock_seconds, is_clock, with_colon
from trm_stochastic.common.tables.dates import read_moment
from trm_stochastic.common.tables.table_clock import TableClock

# A clock time that lies less than this before the first row is not taken to mean the next day.
_SHORTLY = 6 * HOUR


@dataclass(frozen=True)
class Start:
    """The table's own key `start`, or else the clock time of the whole run."""

    value: object = None
    is_own: bool = True
    duration: float = inf  # of the run, where it is known

    @property
    def text(self) -> str:
        """A date or a time from TOML or Python is written as in a table."""
        text = str(self.value).strip()
        with self.blamed():
            return with_colon(text) if text.isdecimal() and len(text) <= 4 else text

    @property
    def has_date(self) -> bool:
        return self.value is not None and not is_clock(self.text)

    def moments(self, day_first: bool | None) -> list[datetime]:
        """Two, if nothing settles whether its day or its month comes first."""
        text, found = self.text, set()
        for order in (True, False) if day_first is None else (day_first,):
            with suppress(InputError):
                found.add(read_moment(text, order))
        with self.blamed():
            return sorted(found) or [read_moment(text, bool(day_first))]

    def time_of_day(self) -> float:
        text = self.text
        if is_clock(text):
            with self.blamed():
                return clock_seconds(text)
        moment = self.moments(None)[0]
        return moment.hour * HOUR + moment.minute * 60 + moment.second + moment.microsecond / 1e6

    def refusal(self, cause: str) -> InputError:
        text = f"{shown(str(self.value).strip())} {cause}"
        return BadKey(text, "start") if self.is_own else InputError(f"the start_time {text}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        with below("start") if self.is_own else prefixed("start_time"):
            yield


class Extent(NamedTuple):
    """The times that the rows of a table cover."""

    path: Path
    clock: TableClock
    first: float
    last: float
    are_intervals: bool  # a run can begin before the first event, but not before the first interval
    # How much earlier the rows would begin if they were stamped at their ends, as they may be.
    possible_lead: float = 0.0


def find_start(start: Start, rows: Extent, day_first: bool | None) -> float:
    if start.value is None:
        return rows.first
    if not start.has_date:
        time = _only_time(_wall_of_clock_time(start, rows), start, rows)
    elif rows.clock.midnight is None:
        if rows.last - rows.first > DAY and rows.last < inf:
            raise start.refusal(f'has a date, but {rows.path} is read without; say date = "..."')
        time = _wall_of_clock_time(start, rows)
    else:
        moment, *others = start.moments(day_first)
        if others:
            raise start.refusal("could have the day or the month first; write its year first")
        if moment.tzinfo:
            time = rows.clock.time_of(moment)
        else:
            time = _only_time((moment - rows.clock.midnight).total_seconds(), start, rows)
    if rows.are_intervals and not rows.first <= round(time, 6) < rows.last:
        raise _outside(start, rows, time)
    return time


def _wall_of_clock_time(start: Start, rows: Extent) -> float:
    """It lies on the day of the first row if it can, and else on the day beside it."""
    wall = start.time_of_day()
    first = rows.clock.wall_of(rows.first)
    last = rows.clock.wall_of(rows.last) if rows.last < inf else inf
    if wall >= last:
        lead = first - (wall - DAY)
        reaches_rows = lead < _SHORTLY or lead < start.duration < inf
        return wall - DAY if lead <= 0 or (reaches_rows and not rows.are_intervals) else wall
    if wall >= first:
        return wall
    lead = (first - wall) % DAY
    later = first + -lead % DAY
    if later >= last or (0 < lead < _SHORTLY and not rows.are_intervals):
        return first - lead
    has_one_day = rows.clock.midnight is None and last - first <= DAY
    if 0 < lead < _SHORTLY and not has_one_day:
        next_day = rows.clock.spelt(rows.first + later - first)
        raise _outside(
            start, rows, rows.first - lead, f"for the next day, say start = {shown(next_day)}"
        )
    return later


def _only_time(wall: float, start: Start, rows: Extent) -> float:
    times = rows.clock.times_of(wall)
    if not times:
        raise start.refusal(f"is skipped in {rows.path}, where the clocks go forward; change it")
    among_rows = [time for time in times if rows.first <= time < rows.last]
    if len(among_rows) < 2:
        return (among_rows or times)[0]
    if rows.clock.offset is None:
        remedy = "name the time_zone, and give a start with its date and its offset from UTC"
    else:
        remedy = "say " + " or ".join(f"start = {shown(rows.clock.spelt(t))}" for t in among_rows)
    raise start.refusal(f"comes twice in {rows.path}, where the clocks go back; {remedy}")


def _outside(start: Start, rows: Extent, time: float, other_remedy: str = "") -> InputError:
    span = f"begin at {rows.clock.spelt(rows.first)}"
    if rows.last < inf:
        span += f" and end at {rows.clock.spelt(rows.last)}"
    key = "it" if start.is_own else "it, or give the table a start of its own"
    remedies = [f"change {key}", other_remedy]
    if 0 < rows.first - time <= rows.possible_lead:
        remedies.append('if each row is stamped at the end of its interval, say stamps = "end"')
    remedy = "; ".join(filter(None, remedies))
    return start.refusal(f"lies outside the rows of {rows.path}, which {span}; {remedy}")
