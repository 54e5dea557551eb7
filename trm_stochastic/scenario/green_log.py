"""The greens that a real controller logged, inline, from a table or from its event log."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator, ValidationInfo

from trm_stochastic.common.errors import BadKey, InputError, below, prefixed
from trm_stochastic.common.tables.header import NoHeader
from trm_stochastic.common.tables.placed_rows import Timeline
from trm_stochastic.common.tables.table import Table, read_table, table_path
from trm_stochastic.common.tables.timeline import read_timeline
from trm_stochastic.common.wording import counted
from trm_stochastic.scenario.event_log import EventLog, EventTable, spelt_span
from trm_stochastic.scenario.fields import Name, Reading, read_amount
from trm_stochastic.scenario.logged_greens import listed_phases, logged_greens, read_phase
from trm_stochastic.scenario.part import Part, without_none
from trm_stochastic.scenario.table_source import TableSource
from trm_stochastic.scenario.timed_table import require_no_skipped_rows, time_keys
from trm_stochastic.scenario.units import TIME

_LATE_START = 60.0


class Green(NamedTuple):
    start: float
    end: float
    phase: str = ""


class GreenWithAmber(NamedTuple):
    start: float
    end: float
    phase: str
    amber: float  # its length, from the end of the green


class Greens(tuple[Green | GreenWithAmber, ...]):
    """In order, with what had to be assumed in reading them."""

    source: TableSource | None = None
    is_unanchored: bool = False  # the run begins at its first green, for want of a start

    @property
    def take_turns(self) -> bool:
        """Whether it shows one phase at a time, with the ambers of the plan."""
        has_ambers = any(isinstance(green, GreenWithAmber) for green in self)
        return not has_ambers and all(one.end <= two.start for one, two in pairwise(self))

    @property
    def longest_red(self) -> float:
        """Between two greens in a row, or else between two of one phase."""
        longest, ends, take_turns = 0.0, dict[str, float](), self.take_turns
        for green in self:
            phase = "" if take_turns else green.phase
            longest = max(longest, green.start - ends.get(phase, green.start))
            ends[phase] = green.end
        return longest


class LogFile(Part):
    """The greens that a controller replays, read from a table with one row for each."""

    file: Path
    """A text table or an .xlsx workbook. The path is relative to the scenario file."""
    green: Name = "green_start"
    """The name of the column with the start of each green. The default is `"green_start"`."""
    red: Name = "red_start"
    """The name of the column with the end of each green. The default is `"red_start"`."""
    phase: Name | None = None
    """The name of the column of phases, which a signal needs and a light does not."""
    sheet: Name | None = None
    """The sheet of the workbook. It is needed only if several have the columns."""
    start: Any = None
    """The time in the log at which the run begins. The default is the clock time of the run, or
    else the first green. For plain numbers it is 0."""
    time_unit: str | None = None
    """How to read times that are plain numbers: a unit such as `"s"`, `"hhmm"` for clock digits, or
    `"spreadsheet"` for serial dates. By default the times are clock times or dates."""
    time_zone: Name | None = None
    """The zone whose clock the log and the run keep, such as `"Europe/Berlin"`. By default the rows
    themselves show where the clock changes."""
    day_first: bool | None = None
    """Whether the day comes first in dates such as `01/02/2024`. It is needed only if the two
    readings give different intervals."""

    def read(self, reading: Reading) -> Greens:
        path = table_path(reading.folder, self.file)
        columns = [self.green, self.red, *filter(None, [self.phase])]
        table = read_table(path, columns, sheet=self.sheet)
        timeline = self._timeline(table, reading)
        times = timeline.seconds
        phases = table.columns[self.phase] if self.phase else [""] * len(table.lines)
        greens = list(map(Green, times[::2], times[1::2], phases))
        fault = _first_fault(greens)
        if fault:
            raise InputError(f"{table.place(fault[0], self.red)}: {fault[1]}")
        log = Greens(sorted(Green(max(g.start, 0.0), *g[1:]) for g in greens if g.end > 0))
        log.source = TableSource.of(table, (), timeline)
        log.is_unanchored = reading.start_of(self.start).value is None and self.time_unit is None
        return log

    def _timeline(self, table: Table, reading: Reading) -> Timeline:
        """Of each row's green and then its red, read as one column so that they share a clock."""
        pairs = zip(table.columns[self.green], table.columns[self.red], strict=True)
        both = f"{self.green}, {self.red}"
        lines = [line for line in table.lines for _ in "gr"]
        table = replace(table, lines=lines, columns={both: [c for pair in pairs for c in pair]})
        keys = time_keys(both, self.time_unit, self.time_zone, self.day_first)
        timeline = read_timeline(table, keys, reading.start_of(self.start))
        require_no_skipped_rows(table, both, timeline.skipped)
        return timeline


def _read_phases(value: object) -> dict[str, str]:
    if isinstance(value, Mapping):
        return {str(name).strip(): read_phase(phase) for name, phase in value.items()}
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise InputError("give a list such as [2, 6], or a table such as { main = 2, side = 4 }")
    return {read_phase(phase): read_phase(phase) for phase in value}


class EventLogFile(EventTable):
    """The greens and ambers that a controller replays, read from a real controller's event log."""

    start: Any = None
    """The time in the log at which the run begins. The default is the clock time of the run, or
    else the first row. For plain numbers it is 0."""
    phase: Annotated[str, PlainValidator(read_phase)] | None = None
    """For a light, the number of its phase in the log, or the letter of an overlap."""
    phases: Annotated[dict[str, str], PlainValidator(_read_phases)] | None = None
    """For a signal, the phase in the log that each of its own follows, as in `{ main = 2, side = 4
    }`. A list such as `[2, 4]` will do if its phases have those names."""

    def read(self, reading: Reading) -> Greens:
        if self.phase is not None and self.phases is not None:
            raise BadKey("give phase for a light or phases for a signal, not both", "phases")
        path = table_path(reading.folder, self.file)
        events = self.events([path], reading)
        phases = self.phases if self.phase is None else {"": self.phase}
        if not phases:
            raise InputError(
                f"{path} is an event log, and {listed_phases(events)}; say which to replay, as in "
                "phase = 2 for a light, or phases = { main = 2, side = 4 } for a signal"
            )
        greens, doubts = [], _outages_within(events, reading.duration)
        for name, phase in phases.items():
            with below("phases" if name else "phase"), prefixed(path):
                logged, assumed = logged_greens(events, phase)
            doubts += assumed
            greens += [
                GreenWithAmber(max(start, 0.0), end, name, round(red - end, 3))
                for start, end, red, *_ in logged
                if end > 0
            ]
        if events.times[0] > _LATE_START:
            doubts.append(f"its first row is {events.times[0]:.0f} s into the run, with red before")
        log = Greens(sorted(greens))
        warnings = (*events.source.warnings, *(f"{path}: {doubt}" for doubt in doubts))
        log.source = replace(events.source, warnings=warnings)
        return log


def _outages_within(events: EventLog, duration: float) -> list[str]:
    spans = [(start, end) for start, end in events.outages() if end > 0 and start < duration]
    if not spans:
        return []
    others = f", and {counted(len(spans) - 1, 'more time')}" if len(spans) > 1 else ""
    return [f"it has no rows from {spelt_span(*spans[0])}{others}; the lights then do not change"]


def _read_file(keys: Mapping[str, Any], reading: Reading) -> Greens:
    """The keys show which kind of file it is, or else its columns do."""
    given = without_none(keys).keys()
    if given <= EventLogFile.model_fields.keys() and not given <= LogFile.model_fields.keys():
        return EventLogFile.model_validate(keys).read(reading)
    try:
        return LogFile.model_validate(keys).read(reading)
    except NoHeader:
        if given <= EventLogFile.model_fields.keys():
            with suppress(NoHeader):
                return EventLogFile.model_validate(keys).read(reading)
        raise


def _first_fault(greens: Sequence[Green | GreenWithAmber]) -> tuple[int, str] | None:
    free_from: dict[str, float] = {}
    for row, green in sorted(enumerate(greens), key=lambda each: each[1]):
        if green.end <= green.start:
            return row, "this green does not end after it starts"
        if green.start < free_from.get(green.phase, green.start):
            return row, "this green overlaps the one before"
        free_from[green.phase] = green.end
    return None


def _read_log(value: object, info: ValidationInfo) -> Greens:
    if isinstance(value, Mapping):
        greens = _read_file(value, Reading.of(info))
    elif isinstance(value, Iterable) and not isinstance(value, str):
        rows = [_read_green(row, index, info) for index, row in enumerate(value)]
        fault = _first_fault(rows)
        if fault:
            raise BadKey(fault[1], fault[0])
        greens = value if isinstance(value, Greens) else Greens(sorted(rows))
    else:
        raise InputError('give a table, as in { file = "greens.csv" }, or a list of greens')
    if not greens:
        raise InputError("no green lies after the start")
    return greens


def _read_green(row: object, index: int, info: ValidationInfo) -> Green | GreenWithAmber:
    with below(index):
        if not isinstance(row, list | tuple) or len(row) not in (2, 3, 4):
            raise InputError(
                'a green looks like ["10 s", "55 s"], with its phase and its amber after that'
            )
        start, end = (read_amount(time, TIME, info) for time in row[:2])
        if len(row) == 4:
            return GreenWithAmber(start, end, str(row[2]), read_amount(row[3], TIME, info))
    return Green(start, end, *map(str, row[2:]))


GreenLog = Annotated[Greens, PlainValidator(_read_log)]
