"""Read the event log of a signal controller, which has a row for each event."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.clock import is_clock
from trm_stochastic.common.tables.numbers import readings
from trm_stochastic.common.tables.table import Table, fold, read_table
from trm_stochastic.common.wording import counted
from trm_stochastic.scenario.fields import Name, Reading
from trm_stochastic.scenario.table_source import TableSource
from trm_stochastic.scenario.timed_table import TimedTable, require_no_skipped_rows

DETECTOR_OFF, DETECTOR_ON = 81, 82

USUAL_HEADINGS = {
    "timestamp": ("date time", "date/time", "event time", "time", "ts"),
    "event code": ("event id", "event type id", "event type", "code", "event"),
    "parameter": ("event param", "event parameter", "param", "event data", "channel"),
}
_DEVICE = "device id"
_DEVICE_HEADINGS = (
    *("signal id", "location identifier", "location id", "intersection id", "controller id"),
    *("device", "signal", "location", "intersection", "controller", "site id", "site"),
)
_LARGEST_NUMBER = 2**31
_MOST_LISTED = 12
# A silence is an outage if it is this long, and the rows around it would have filled it with these.
_SHORTEST_OUTAGE, _ROWS_MISSED, _AROUND = 120.0, 50, 600.0


@dataclass(frozen=True)
class EventLog:
    """The events of one controller in order, each once, in seconds from the start of the run."""

    times: Floats
    codes: Ints
    parameters: Ints
    source: TableSource
    doubled_rows: int
    first_and_last: Table  # the two rows, by which another time can be placed on the log's clock

    def times_of(self, codes: int | Sequence[int], parameter: int) -> Floats:
        return np.asarray(self.times[np.isin(self.codes, codes) & (self.parameters == parameter)])

    def tally(self, code: int) -> dict[int, int]:
        """How often each parameter has this event."""
        parameters, counts = np.unique(self.parameters[self.codes == code], return_counts=True)
        return dict(zip(parameters.tolist(), counts.tolist(), strict=True))

    def outages(self) -> list[tuple[float, float]]:
        """The spans without any row that are too long for the traffic around them."""
        found = []
        for row in np.flatnonzero(np.diff(self.times) > _SHORTEST_OUTAGE):
            start, end = self.times[row : row + 2].tolist()
            first, last = np.searchsorted(self.times, [start - _AROUND, end + _AROUND])
            if (last - first) / (2 * _AROUND) * (end - start) >= _ROWS_MISSED:
                found.append((start, end))
        return found


def spelt_span(start: float, end: float) -> str:
    """Times since the start of a run, for a message."""
    return f"{start:.0f} s to {end:.0f} s"


class EventTable(TimedTable):
    """The keys that say how to read an event log."""

    time: Name = "timestamp"
    """The name of the column of times. By default a usual one is found, such as `TimeStamp`."""
    event: Name = "event code"
    """The name of the column of event codes. By default a usual one is found, such as `EventId` or
    `EventCode`."""
    parameter: Name = "parameter"
    """The name of the column with the phase or the detector of each event. By default a usual one
    is found, such as `Parameter` or `EventParam`."""

    def events(self, paths: Sequence[Path], reading: Reading) -> EventLog:
        tables = [self._rows_of(path) for path in paths]
        keys = self._with_dates_of(tables[0])
        numbers = np.hstack([self._numbers(table) for table in tables])
        if len(tables) > 1:
            for table in tables:  # so that a fault is blamed on its own file
                keys._timeline(table, Reading())
        table = _joined(tables)
        _require_one_device(table)
        timeline = keys._timeline(table, reading)
        require_no_skipped_rows(table, self.time, timeline.skipped)
        times = np.round(timeline.seconds, 3)
        _require_seconds(table, self.time, times)
        events = np.unique(np.vstack([times, numbers]), axis=1)
        codes, parameters = events[1:].astype(np.int64)
        source = TableSource.of(table, (), timeline)
        ends = replace(table.rows([int(times.argmin()), int(times.argmax())]), whole_rows={})
        return EventLog(events[0], codes, parameters, source, len(times) - len(codes), ends)

    def time_since_first_row(self, log: EventLog, clock_time: str) -> float:
        rows = log.first_and_last
        keys = self._with_dates_of(rows).replace(start=clock_time)
        return -keys._timeline(rows, Reading()).seconds[0]

    def _with_dates_of(self, table: Table) -> "EventTable":
        has_dates = "date" in table.headings and is_clock(table.columns[self.time][0])
        return self.replace(date="date") if has_dates and self.date is None else self

    def _rows_of(self, path: Path) -> Table:
        stated = filter(None, [self.date, *self.where])
        names = [self.time, self.event, self.parameter, *stated]
        optional = [name for name in (_DEVICE, "date") if name not in names]
        aliases = USUAL_HEADINGS | {_DEVICE: _DEVICE_HEADINGS}
        table = read_table(
            path,
            names,
            optional=optional,
            aliases=aliases,
            sheet=self.sheet,
            expected=[str(wanted) for wanted in self.where.values()],
            times=self.time,
        )
        return self._chosen_rows(table)

    def _numbers(self, table: Table) -> Ints:
        return np.array([table.convert(name, _whole) for name in (self.event, self.parameter)])


def _whole(text: str) -> int:
    numbers = [each for each in readings(text).values() if float(each).is_integer()]
    if not numbers or abs(numbers[0]) > _LARGEST_NUMBER:
        found = f"{shown(text)} is not a whole number" if text else "the cell is empty"
        raise InputError(f"{found}; each row needs the code of its event and a parameter")
    return int(min(numbers))


def _joined(tables: list[Table]) -> Table:
    if len(tables) == 1:
        return tables[0]
    return replace(
        tables[0],
        lines=[line for table in tables for line in table.lines],
        columns={
            name: [cell for table in tables for cell in table.columns[name]]
            for name in tables[0].columns
        },
        warnings=[warning for table in tables for warning in table.warnings],
    )


def _require_one_device(table: Table) -> None:
    devices = list({fold(cell): cell for cell in table.columns[_DEVICE] if cell}.values())
    if len(devices) > 1:
        listed = ", ".join(map(shown, devices[:_MOST_LISTED]))
        more = ", ..." if len(devices) > _MOST_LISTED else ""
        raise InputError(
            f"{table.path}: the log has {counted(len(devices), 'device')}: {listed}{more}; "
            f"pick one, as in where = {{ {table.headings[_DEVICE]} = {shown(devices[0])} }}"
        )


def _require_seconds(table: Table, column: str, times: Floats) -> None:
    """A spreadsheet saves times as it shows them, which is often to the minute."""
    if len(times) > 20 and not np.any((times - times[0]) % 60):
        raise InputError(
            f"{table.place(0, column)}: the times have no seconds, which a spreadsheet may have "
            "cut off; use the log as it was exported"
        )
