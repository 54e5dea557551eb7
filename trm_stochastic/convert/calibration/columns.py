"""The columns of a detector table as numbers in SI units."""

import re
from dataclasses import replace
from math import isclose
from pathlib import Path

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, prefixed, shown, suggest
from trm_stochastic.common.tables import clock
from trm_stochastic.common.tables.numbers import readings
from trm_stochastic.common.tables.table import Table, fold, read_table
from trm_stochastic.common.tables.times import NOTATIONS, read_times
from trm_stochastic.convert.calibration.headings import COUNT, DIMENSIONS, find_columns, stated_unit
from trm_stochastic.convert.calibration.options import Options
from trm_stochastic.convert.notes import Notes
from trm_stochastic.scenario.units import LARGEST

_EXAMPLES = {
    "flow": f'flow_unit = "veh/h", or flow_unit = "{COUNT}" for a count in each interval',
    "speed": 'speed_unit = "km/h" or speed_unit = "mph"',
    "position": 'position_unit = "km" or position_unit = "mi"',
}


def matches(cell: str, wanted: object) -> bool:
    """As text or as a number, so that 288.8 finds 288,80."""
    number = readings(str(wanted))
    number = {".": number["."]} if "." in number else number
    return cell.casefold() == str(wanted).casefold() or bool(
        {*number.values()} & {*readings(cell).values()}
    )


class Columns:
    """Those of the chosen rows, by role."""

    def __init__(self, path: Path, options: Options, notes: Notes) -> None:
        self._options, self._notes = options, notes
        self.names = find_columns(path, options)
        wanted = list(dict.fromkeys([*self.names.values(), *options.where]))
        expected = [str(value) for value in options.where.values()]
        self.table = read_table(path, wanted, sheet=options.sheet, expected=expected)
        for warning in self.table.warnings:
            notes.add("assumed", warning)
        for column, value in options.where.items():
            self._keep_rows(column, value)
        ways = sorted({*self.texts("direction")} - {""}) if "direction" in self.names else []
        if len(ways) > 1:
            raise InputError(
                f"{path}, column {shown(self.names['direction'])}: there are {len(ways)} "
                f"directions; pick one with where = {{ {self.names['direction']} = "
                f"{shown(ways[0])} }}"
            )

    def texts(self, role: str) -> list[str]:
        return self.table.columns[self.names[role]]

    def place(self, row: int, role: str) -> str:
        return self.table.place(row, self.names[role])

    def unit(self, role: str) -> str:
        """As the options or the table state it. It is never guessed."""
        name, given = self.names[role], getattr(self._options, f"{role}_unit")
        heading = self.table.headings[name]
        stated = stated_unit(role, heading, self.table.units.get(name))
        if given is None and stated is None:
            raise InputError(
                f"{self.table.path}, column {shown(heading)}: the unit is not stated; "
                f"say {_EXAMPLES[role]}"
            )
        unit = str(given or stated)
        if stated and not isclose(self.size(role, stated), self.size(role, unit)):
            self._notes.add("problem", f"{shown(heading)} says {stated} but is read as {unit}")
        return unit

    def size(self, role: str, unit: str, interval: float = np.pi) -> float:
        if role == "flow" and fold(unit) == COUNT:
            return 1 / interval
        with prefixed(f"{self.table.path}: {role}_unit"):
            return DIMENSIONS[role].in_si(1.0, unit)

    def readings(self, role: str, size: float, most: float) -> Floats:
        """In SI units, with NaN where there is none."""
        name, cells = self.names[role], self.texts(role)
        void = {c for c in set(cells) if any(matches(c, mark) for mark in self._options.missing)}
        cleared = {name: ["" if cell in void else cell for cell in cells]}
        table = replace(self.table, columns=self.table.columns | cleared)
        values = np.array(table.numbers_or_blanks(name, self._options.decimal), float)
        for row in np.flatnonzero((values < 0) | (values > most / size)):
            fault = "negative" if values[row] < 0 else f"too high for a {role}, so check the unit"
            raise InputError(
                f"{self.place(int(row), role)}: {values[row]:g} is {fault}; "
                f"if it stands for no reading, say missing = {values[row]:g}"
            )
        return np.asarray(values * size)

    def numbers(self, role: str) -> Floats:
        values = np.array(self.table.numbers(self.names[role], self._options.decimal))
        for row in np.flatnonzero(abs(values) > LARGEST):
            raise InputError(f"{self.place(int(row), role)}: {values[row]:g} is too large")
        return values

    def times(self, series: list[list[int]]) -> Floats:
        """Seconds since the earliest row. `series` are the rows of each detector or lane."""
        name, cells, given = self.names["time"], self.texts("time"), self._options.time_unit
        notation = fold(given) if given and fold(given) in NOTATIONS else None
        is_number = bool(readings(cells[0])) and "date" not in self.names
        stated = stated_unit("time", self.table.headings[name], self.table.units.get(name))
        if notation is None and (given or (is_number and stated)):
            if "date" in self.names:
                raise InputError(f"{self.table.path}: time_unit: dates go with clock times only")
            numbers = self.numbers("time")
            return np.asarray((numbers - numbers.min()) * self.size("time", self.unit("time")))
        if "date" in self.names and re.search(r"\d{4}.*:|\d[-/.]\w+[-/.]\d.*:", cells[0]):
            del self.names["date"]  # the times have their own

        def seconds(table: Table, notation: str | None) -> list[float]:
            first, date = self._options.day_first, self.names.get("date")
            return read_times(table, name, None, first, date=date, notation=notation)

        longest = self.table.rows(max(series, key=len))
        if notation is None and readings(cells[0]):
            seconds(longest, None)  # refuses digits that are not plainly clock times
            notation = "hhmm"
        if "date" in self.names or not (is_number or clock.is_clock(cells[0])):
            return np.array(seconds(self.table, notation))
        # Without dates, only the order of one detector's rows shows where midnight falls.
        times, earliest = np.zeros(len(cells)), []
        for rows in series:
            times[rows] = seconds(self.table.rows(rows), notation)
            earliest.append(rows[int(times[rows].argmin())])
        for rows, start in zip(series, seconds(self.table.rows(earliest), notation), strict=True):
            times[rows] += start
        return times

    def _keep_rows(self, column: str, wanted: object) -> None:
        cells = self.table.columns[column]
        found = {cell for cell in set(cells) if matches(cell, wanted)}
        if not found:
            raise InputError(
                f"{self.table.path}, column {shown(column)}: no row has {shown(wanted)}; "
                + suggest(wanted, dict.fromkeys(cells))
            )
        self.table = self.table.rows([row for row, cell in enumerate(cells) if cell in found])
