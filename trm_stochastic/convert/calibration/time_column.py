"""The times of one detector table, in each form that joining it with others may need."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, prefixed
from trm_stochastic.common.tables import clock
from trm_stochastic.common.tables.clock_changes import named_zone
from trm_stochastic.common.tables.compact_dates import is_compact_stamp
from trm_stochastic.common.tables.dates import read_moment
from trm_stochastic.common.tables.numbers import readings
from trm_stochastic.common.tables.placed_rows import Timeline
from trm_stochastic.common.tables.run_start import Start
from trm_stochastic.common.tables.table import Table, fold
from trm_stochastic.common.tables.timeline import read_timeline
from trm_stochastic.common.tables.times import NOTATIONS, TimeKeys, read_walls
from trm_stochastic.convert.calibration.columns import Columns
from trm_stochastic.convert.notes import Notes
from trm_stochastic.scenario.timed_table import require_no_skipped_rows

Kind = Literal["elapsed", "clock", "dated"]

_EPOCH = datetime(2000, 1, 1)
_WITH_DATE = re.compile(r"\d{4}.*:|\d[-/.]\w+[-/.]\d.*:")


class Dated(NamedTuple):
    """Times from a fixed date, on the clock of the first row."""

    seconds: Floats
    changes: dict[float, float]  # how far the clocks go forward, by what they then show


class TimeColumn:
    """`series` are the rows of each of the table's detectors or lanes."""

    def __init__(
        self, columns: Columns, series: list[list[int]], is_alone: bool, notes: Notes
    ) -> None:
        self.columns, self._series, self._notes = columns, series, notes
        self._keys = _keys(columns, is_alone)
        self.kind: Kind = "elapsed"
        if self._keys.unit is None or self._keys.date is not None:
            longest = columns.table.rows(max(series, key=len))
            # This refuses digits that are not plainly clock times.
            is_dated = read_walls(longest, self._keys)[0].midnight is not None
            self.kind = "dated" if is_dated else "clock"
        if self.kind == "clock" and readings(columns.texts("time")[0]):
            # The few rows of another detector might not show it.
            self._keys = self._keys._replace(notation=self._keys.notation or "hhmm")

    def utc_offset(self, row: int) -> float | None:
        with suppress(InputError):
            offset = read_moment(self.columns.texts("time")[row], True).utcoffset()
            return None if offset is None else offset.total_seconds()
        return None

    def since_earliest(self) -> Floats:
        table = self.columns.table
        if self.kind == "elapsed":
            self.columns.numbers("time")  # refuses absurd ones
            times = self._seconds(table)
            return np.asarray(times - times.min())
        if self.kind == "dated":
            return np.array(self._intervals(table, self._keys).seconds)
        # Without dates, only the order of one detector's rows shows where midnight falls.
        times, earliest = np.zeros(len(self.columns)), []
        for rows in self._series:
            times[rows] = self._seconds(table.rows(rows))
            earliest.append(rows[int(times[rows].argmin())])
        for rows, start in zip(self._series, self._seconds(table.rows(earliest)), strict=True):
            times[rows] += start
        return times

    def elapsed(self) -> Floats:
        assert self._keys.unit is not None
        return self.columns.numbers("time") * self._keys.unit

    def since_midnight(self) -> Floats:
        times = self.since_earliest()
        rows = min(self._series, key=lambda each: times[each].min())
        first = self._intervals(self.columns.table.rows(rows), self._keys).entry.spelt
        return times + clock.clock_seconds(first)

    def since_epoch(self) -> dict[bool, Dated]:
        """For each value of `day_first` with which the dates can be read."""
        found, errors = {}, []
        for day_first in (True, False):
            try:
                found[day_first] = self._dated(day_first)
            except InputError as error:
                errors.append(error)
        if not found:
            self.since_earliest()  # its error is about the likelier order
            raise errors[0]
        return found

    def _dated(self, day_first: bool) -> Dated:
        timeline = self._intervals(self.columns.table, self._keys._replace(day_first=day_first))
        first = read_moment(timeline.entry.spelt, day_first).replace(tzinfo=None)
        origin = (first - _EPOCH).total_seconds()
        changes: dict[float, float] = {}
        for change in timeline.entry.changes:
            changes[origin + change.time + sum(changes.values())] = change.shift
        return Dated(origin + np.array(timeline.seconds), changes)

    def _intervals(self, table: Table, keys: TimeKeys) -> Timeline:
        """Each by its start, since another table may be stamped at the other end."""
        timeline = read_timeline(table, keys._replace(are_intervals=True), Start())
        require_no_skipped_rows(table, keys.column, timeline.skipped)
        label = self.columns.source.label
        if timeline.entry.are_ends:
            self._notes.add("assumed", f"the times in {label} are the ends of their intervals")
        for change in timeline.entry.changes:
            if change.is_inferred:
                text = f'{change.words} in {label}; if they do not, say time_zone = "UTC"'
                self._notes.add("assumed", text)
        return timeline

    def _seconds(self, table: Table) -> Floats:
        return np.array(read_timeline(table, self._keys, Start()).seconds)


def _keys(columns: Columns, is_alone: bool) -> TimeKeys:
    names, options, first = columns.names, columns.options, columns.texts("time")[0]
    is_stamp = len(first) > 10 and is_compact_stamp(first)
    is_number = bool(readings(first)) and not is_stamp
    if "date" in names and (is_stamp or _WITH_DATE.search(first)):
        del names["date"]  # the times have their own
    # Among several tables, the option is meant for those whose times are numbers.
    given = options.time_unit if is_alone or is_number else None
    notation = fold(given) if given and fold(given) in NOTATIONS else None
    unit = None
    if notation is None and (given or (is_number and columns.stated_unit("time"))):
        unit = columns.size("time", columns.unit("time"))
    with prefixed("time_zone"):
        zone = named_zone(options.time_zone) if options.time_zone else None
    return TimeKeys(
        names["time"],
        date=names.get("date"),
        notation=notation,
        unit=unit,
        day_first=options.day_first,
        decimal=options.decimal,
        zone=zone,
        stamps=options.stamps,
    )
