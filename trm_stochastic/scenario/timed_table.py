"""The keys that name a table, choose its rows and read their times."""

import unicodedata
from collections.abc import Collection
from contextlib import suppress
from math import isclose
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from trm_stochastic.common.errors import BadKey, InputError, below, shown, suggest
from trm_stochastic.common.tables.clock import DAY
from trm_stochastic.common.tables.clock_changes import named_zone
from trm_stochastic.common.tables.numbers import DecimalMark, readings
from trm_stochastic.common.tables.placed_rows import Timeline
from trm_stochastic.common.tables.repeats import difference
from trm_stochastic.common.tables.stamps import Stamps
from trm_stochastic.common.tables.table import Table, read_table, table_path
from trm_stochastic.common.tables.timeline import read_timeline
from trm_stochastic.common.tables.times import NOTATIONS, TimeKeys
from trm_stochastic.scenario.fields import Name, Reading, choice
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.units import TIME, Dimension


class TimedTable(Part):
    """A table whose rows each have a time."""

    file: Path
    """A text table or an .xlsx workbook. The path is relative to the scenario file."""
    time: Name
    """The name of the column of times. Case, spacing and a unit in brackets do not matter."""
    date: Name | None = None
    """The name of the column of dates, if they stand apart from the times."""
    sheet: Name | None = None
    """The sheet of the workbook. It is needed only if several have the columns."""
    time_unit: str | None = None
    """How to read times that are plain numbers: a unit such as `"min"` or `"h"`, `"hhmm"` for clock
    digits, or `"spreadsheet"` for serial dates. By default the times are clock times or dates."""
    time_zone: Name | None = None
    """The zone whose clock the table and the run keep, such as `"Europe/Berlin"`, or `"UTC"` for a
    clock that never changes. By default the rows themselves show where the clock changes."""
    where: dict[str, Any] = Field(default={})
    """The values that a row must have to be read, by column, as in `{ milepost = 288.84 }`. By
    default every row is read."""
    start: Any = None
    """The time in the table at which the run begins. The default is the clock time of the run, or
    else the earliest row, with a warning if that is a plain number other than 0."""
    day_first: bool | None = None
    """Whether the day comes first in dates such as `01/02/2024`. It is needed only if the two
    readings give different intervals."""
    decimal: Annotated[DecimalMark, choice(DecimalMark)] | None = None
    """The decimal mark, `"."` or `","`. It is needed only if no number in the table shows it."""

    def _rows(self, folder: Path, *values: str) -> Table:
        columns = [self.time, *values, *self.where, *filter(None, [self.date])]
        expected = [str(wanted) for wanted in self.where.values()]
        path = table_path(folder, self.file)
        table = read_table(path, columns, sheet=self.sheet, expected=expected, times=self.time)
        return self._chosen_rows(table)

    def _chosen_rows(self, table: Table) -> Table:
        for column, wanted in self.where.items():
            if str(wanted).strip():
                _require_labels(table, column)
            cells = table.columns[column]
            matching = {cell for cell in set(cells) if matches(cell, wanted)}
            if not matching:
                raise BadKey(
                    f"no row of {table.path} has {shown(wanted)} here; "
                    + suggest(wanted, dict.fromkeys(cells)),
                    "where",
                    column,
                )
            table = table.rows([row for row, cell in enumerate(cells) if cell in matching])
        return table

    def _timeline(
        self,
        table: Table,
        reading: Reading,
        *,
        are_intervals: bool = False,
        stamps: Stamps | None = None,
        blank: Collection[int] = (),
    ) -> Timeline:
        keys = time_keys(self.time, self.time_unit, self.time_zone, self.day_first)
        keys = keys._replace(
            date=self.date, decimal=self.decimal, stamps=stamps, are_intervals=are_intervals
        )
        if self.time_unit is not None and keys.unit is not None:
            self._compare_units(table, self.time, TIME, self.time_unit)
        timeline = read_timeline(table, keys, reading.start_of(self.start), blank)
        table.warnings.extend(timeline.warnings)
        if are_intervals and timeline.entry.is_dateless:
            _warn_of_a_second_day(table, timeline.seconds)
        return timeline

    @staticmethod
    def _compare_units(table: Table, column: str, dimension: Dimension, unit: str) -> None:
        stated = table.units.get(column, unit)
        with suppress(InputError):  # the table's own word need not be a unit at all
            if not isclose(dimension.in_si(1.0, stated), dimension.in_si(1.0, unit)):
                table.warnings.append(
                    f"{table.path}: column {shown(column)} says {shown(stated)} "
                    f"but is read as {shown(unit)}"
                )


def time_keys(column: str, unit: str | None, zone: str | None, day_first: bool | None) -> TimeKeys:
    with below("time_zone"):
        keys = TimeKeys(column, day_first=day_first, zone=named_zone(zone) if zone else None)
    if unit is None:
        return keys
    notation = unit.strip().casefold()
    if notation in NOTATIONS:
        return keys._replace(notation=notation)
    return keys._replace(unit=unit_size(TIME, unit, "time_unit"))


def require_no_skipped_rows(table: Table, column: str, rows: Collection[int]) -> None:
    if rows:
        raise InputError(
            f"{table.place(min(rows), column)}: the clocks of this time_zone skip that time; "
            'if the table keeps one time all year, say time_zone = "UTC"'
        )


def _warn_of_a_second_day(table: Table, times: list[float]) -> None:
    """Without dates, the day of a second site would pass for the next day of the first."""
    row_at = {time: row for row, time in enumerate(times)}
    first = min(times)
    if first + DAY in row_at:
        clocks = [time % DAY for time in times]
        found = difference(table, clocks, row_at[first], row_at[first + DAY])
        if found is not None:
            table.warnings.append(
                f"{table.path}: lines {table.lines[row_at[first]]} and "
                f"{table.lines[row_at[first + DAY]]} are read as one day apart, but {found.remedy}"
            )


def _require_labels(table: Table, column: str) -> None:
    """A sheet with merged cells, once saved as text, names each site in its first row alone."""
    cells = table.columns[column]
    labels = list(filter(None, cells))
    if cells[0] and 2 * len(labels) <= len(cells) and len(set(labels)) == len(labels):
        raise InputError(
            f"{table.place(cells.index(''), column)}: the cell is empty, and each label stands in "
            "one row only; fill the labels down, or give the workbook with its merged cells"
        )


def unit_size(dimension: Dimension, unit: str, key: str) -> float:
    try:
        return dimension.in_si(1.0, unit)
    except InputError as error:
        raise BadKey(str(error), key) from None


def matches(cell: str, wanted: object) -> bool:
    if isinstance(wanted, int | float) and not isinstance(wanted, bool):
        return wanted in readings(cell).values()
    return _plain(cell) == _plain(str(wanted))


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
