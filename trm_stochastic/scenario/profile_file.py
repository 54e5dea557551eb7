"""A demand or a density that comes from a table."""

import unicodedata
from contextlib import suppress
from dataclasses import replace
from math import inf, isclose
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from trm_stochastic.common.errors import BadKey, InputError, shown, suggest
from trm_stochastic.common.tables import series
from trm_stochastic.common.tables.numbers import DecimalMark, readings
from trm_stochastic.common.tables.series import Duplicates, Gaps
from trm_stochastic.common.tables.table import Table, read_table, table_path
from trm_stochastic.common.tables.times import NOTATIONS, read_times
from trm_stochastic.scenario.fields import Name, choice
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.units import LARGEST, TIME, Dimension

After = Literal["hold", "zero", "repeat"]


class ProfileFile(Part):
    """A demand or a held density that is read from a table.

    Each row holds until the next, and the last for one more interval.
    """

    file: Path
    """A text table or an .xlsx workbook. The path is relative to the scenario file."""
    time: Name
    """The name of the column of times. Case, spacing and a unit in brackets do not matter."""
    value: Name
    """The name of the column of values. Case, spacing and a unit in brackets do not matter."""
    unit: str
    """The unit of the values, such as `"veh/15min"`. If the table states another, there is a
    warning."""
    date: Name | None = None
    """The name of the column of dates, if they stand apart from the times."""
    sheet: Name | None = None
    """The sheet of the workbook. It is needed only if several have the columns."""
    time_unit: str | None = None
    """How to read times that are plain numbers: a unit such as `"min"`, `"hhmm"` for clock digits,
    or `"spreadsheet"` for serial dates. By default the times are clock times or dates."""
    where: dict[str, Any] = Field(default={})
    """The values that a row must have to be read, by column, as in `{ milepost = 288.84 }`. By
    default every row is read."""
    start: Any = None
    """The time in the table at which the run begins. The default is the clock time of the run, or
    else the earliest row, with a warning if that is a plain number other than 0."""
    after: Annotated[After, choice(After)] | None = None
    """What follows the table: `"hold"`, `"zero"` or `"repeat"`. By default a run that outlasts the
    table is refused."""
    gaps: Annotated[Gaps, choice(Gaps)] | None = None
    """What fills missing rows and readings: `"hold"` or `"zero"`. By default they are refused."""
    missing: Any = ()
    """A value, or a list of values, that stands for no reading, such as -1. It goes with `gaps`."""
    duplicates: Annotated[Duplicates, choice(Duplicates)] | None = None
    """What to take from rows with the same time: `"first"`, `"last"`, `"mean"` or `"sum"`. By
    default they are refused."""
    day_first: bool | None = None
    """Whether the day comes first in dates such as `01/02/2024`. It is needed only if the two
    readings give different intervals."""
    decimal: Annotated[DecimalMark, choice(DecimalMark)] | None = None
    """The decimal mark, `"."` or `","`. It is needed only if no number in the table shows it."""

    def read(self, folder: Path, dimension: Dimension) -> Profile:
        unit = _unit_size(dimension, self.unit, "unit")
        columns = [self.time, self.value, *self.where, *filter(None, [self.date])]
        expected = [str(wanted) for wanted in self.where.values()]
        table = read_table(
            table_path(folder, self.file), columns, sheet=self.sheet, expected=expected
        )
        table = self._chosen_rows(table)
        self._compare_units(table, self.value, dimension, self.unit)
        times = self._times(table)
        samples = list(map(series.Sample, times, self._values(table), range(len(times))))
        samples = series.one_at_a_time(samples, self.duplicates, table, self.time)
        if len(samples) == 1 and self.after != "hold":
            raise InputError(
                f'{table.path}: one row does not show how long it holds; say after = "hold"'
            )
        samples, end = series.with_missing_rows(samples, self.gaps, table, self.time)
        if samples[0].time > 0 or end <= 0:
            raise BadKey(f"{shown(str(self.start))} lies outside the rows of {table.path}", "start")

        steps = series.filled(samples, self.gaps, table, self.value)
        if self.after == "zero" and end < inf:
            steps.append((end, 0.0))
        return Profile(
            starts=tuple(start for start, _ in steps),
            values=tuple(value * unit for _, value in steps),
            end=end if self.after in (None, "repeat") else inf,
            repeats=self.after == "repeat" and end < inf,
            origin=str(table.path),
            warnings=tuple(table.warnings),
        )

    def _chosen_rows(self, table: Table) -> Table:
        for column, wanted in self.where.items():
            cells = table.columns[column]
            matching = {cell for cell in set(cells) if _matches(cell, wanted)}
            if not matching:
                raise BadKey(
                    f"no row of {table.path} has {shown(wanted)} here; "
                    + suggest(wanted, dict.fromkeys(cells)),
                    "where",
                    column,
                )
            table = table.rows([row for row, cell in enumerate(cells) if cell in matching])
        return table

    def _values(self, table: Table) -> list[float | None]:
        marks = self.missing if isinstance(self.missing, list | tuple) else [self.missing]
        cells = table.columns[self.value]
        cells = ["" if any(_matches(cell, mark) for mark in marks) else cell for cell in cells]
        table = replace(table, columns=table.columns | {self.value: cells})
        values = table.numbers_or_blanks(self.value, self.decimal)
        for row, value in enumerate(values):
            if value is not None and not 0 <= value <= LARGEST:
                raise InputError(
                    f"{table.place(row, self.value)}: {value:g} is "
                    f"{'negative' if value < 0 else 'too large'}; if it stands for no reading, "
                    f'say missing = {value:g} with gaps = "hold" or "zero"'
                )
        return values

    def _times(self, table: Table) -> list[float]:
        notation = self.time_unit and self.time_unit.strip().casefold()
        if self.time_unit is None or notation in NOTATIONS:
            return read_times(
                table, self.time, self.start, self.day_first, date=self.date, notation=notation
            )

        if self.date is not None:
            raise BadKey("goes with clock times, not with plain numbers", "date")
        unit = _unit_size(TIME, self.time_unit, "time_unit")
        self._compare_units(table, self.time, TIME, self.time_unit)
        numbers = table.numbers(self.time, self.decimal)
        origin = min(numbers) if self.start is None else self.start
        if isinstance(origin, bool) or not isinstance(origin, int | float) or origin != origin:
            raise BadKey(f"must be a number, like those in column {shown(self.time)}", "start")
        if origin and self.start is None:
            table.warnings.append(
                f"{table.path}: the run starts at the first row, where {shown(self.time)} is "
                f"{origin:g}; say start = {origin:g} to confirm it"
            )
        return [(number - origin) * unit for number in numbers]

    @staticmethod
    def _compare_units(table: Table, column: str, dimension: Dimension, unit: str) -> None:
        stated = table.units.get(column, unit)
        with suppress(InputError):  # the table's own word need not be a unit at all
            if not isclose(dimension.in_si(1.0, stated), dimension.in_si(1.0, unit)):
                table.warnings.append(
                    f"{table.path}: column {shown(column)} says {shown(stated)} "
                    f"but is read as {shown(unit)}"
                )


def _unit_size(dimension: Dimension, unit: str, key: str) -> float:
    try:
        return dimension.in_si(1.0, unit)
    except InputError as error:
        raise BadKey(str(error), key) from None


def _matches(cell: str, wanted: object) -> bool:
    if isinstance(wanted, int | float) and not isinstance(wanted, bool):
        return wanted in readings(cell).values()
    return _plain(cell) == _plain(str(wanted))


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
