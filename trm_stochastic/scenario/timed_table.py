"""The keys that name a table, choose its rows and read their times."""

import unicodedata
from contextlib import suppress
from math import isclose
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from trm_stochastic.common.errors import BadKey, InputError, shown, suggest
from trm_stochastic.common.tables.numbers import DecimalMark, readings
from trm_stochastic.common.tables.table import Table, read_table, table_path
from trm_stochastic.common.tables.times import NOTATIONS, read_times
from trm_stochastic.scenario.fields import Name, choice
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
    """How to read times that are plain numbers: a unit such as `"min"`, `"hhmm"` for clock digits,
    or `"spreadsheet"` for serial dates. By default the times are clock times or dates."""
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
        return self._chosen_rows(read_table(path, columns, sheet=self.sheet, expected=expected))

    def _chosen_rows(self, table: Table) -> Table:
        for column, wanted in self.where.items():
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

    def _times(self, table: Table, usual_origin: float | None = None) -> list[float]:
        notation = self.time_unit and self.time_unit.strip().casefold()
        if self.time_unit is None or notation in NOTATIONS:
            return read_times(
                table, self.time, self.start, self.day_first, date=self.date, notation=notation
            )

        if self.date is not None:
            raise BadKey("goes with clock times, not with plain numbers", "date")
        unit = unit_size(TIME, self.time_unit, "time_unit")
        self._compare_units(table, self.time, TIME, self.time_unit)
        numbers = table.numbers(self.time, self.decimal)
        origin = self.start
        if origin is None:
            origin = min(numbers) if usual_origin is None else usual_origin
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
