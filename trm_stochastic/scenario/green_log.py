"""The greens that a real controller logged, inline or from a table."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator, ValidationInfo

from trm_stochastic.common.errors import BadKey, InputError, below
from trm_stochastic.common.tables.placed_rows import Timeline
from trm_stochastic.common.tables.table import Table, read_table, table_path
from trm_stochastic.common.tables.timeline import read_timeline
from trm_stochastic.scenario.fields import Name, Reading, read_amount
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.table_source import TableSource
from trm_stochastic.scenario.timed_table import require_no_skipped_rows, time_keys
from trm_stochastic.scenario.units import TIME


class Green(NamedTuple):
    start: float
    end: float
    phase: str = ""


class Greens(tuple[Green, ...]):
    """In order, with what had to be assumed in reading them."""

    source: TableSource | None = None
    is_unanchored: bool = False  # the run begins at its first green, for want of a start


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


def _first_fault(greens: list[Green]) -> tuple[int, str] | None:
    free_from = -float("inf")
    for row, (start, end, _) in sorted(enumerate(greens), key=lambda each: each[1]):
        if end <= start:
            return row, "this green does not end after it starts"
        if start < free_from:
            return row, "this green overlaps the one before"
        free_from = end
    return None


def _read_log(value: object, info: ValidationInfo) -> Greens:
    if isinstance(value, Mapping):
        greens = LogFile.model_validate(value).read(Reading.of(info))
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


def _read_green(row: object, index: int, info: ValidationInfo) -> Green:
    with below(index):
        if not isinstance(row, list | tuple) or len(row) not in (2, 3):
            raise InputError('a green looks like ["10 s", "55 s"], with its phase after that')
        start, end = (read_amount(time, TIME, info) for time in row[:2])
    return Green(start, end, *map(str, row[2:]))


GreenLog = Annotated[Greens, PlainValidator(_read_log)]
