"""The columns of one detector table as numbers in SI units."""

from dataclasses import replace
from math import isclose

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats
from trm_stochastic.common.errors import InputError, prefixed, shown, suggest
from trm_stochastic.common.tables.numbers import readings
from trm_stochastic.common.tables.table import fold, read_table
from trm_stochastic.convert.calibration.headings import (
    COUNT,
    DIMENSIONS,
    QUANTITIES,
    pems_unit,
    stated_unit,
)
from trm_stochastic.convert.calibration.options import Options
from trm_stochastic.convert.calibration.sources import Source
from trm_stochastic.convert.notes import Notes
from trm_stochastic.scenario.units import LARGEST

_EXAMPLES = {
    "flow": f'flow_unit = "{COUNT}" if it is a count in each interval, '
    'or flow_unit = "veh/h" if it is an hourly rate',
    "speed": 'speed_unit = "km/h" or speed_unit = "mph"',
    "position": 'position_unit = "km" or position_unit = "mi"',
}
_MOST_FAULT_CODES = 3


def matches(cell: str, wanted: object) -> bool:
    """As text or as a number, so that 288.8 finds 288,80."""
    number = readings(str(wanted))
    number = {".": number["."]} if "." in number else number
    return cell.casefold() == str(wanted).casefold() or bool(
        {*number.values()} & {*readings(cell).values()}
    )


class Columns:
    """Those of the chosen rows, by role."""

    def __init__(self, source: Source, options: Options, notes: Notes) -> None:
        self.source, self.options, self._notes = source, options, notes
        self.names = {role: name for role, name in source.names.items() if role != "occupancy"}
        heading = source.heading
        where = {name: value for name, value in options.where.items() if heading.has(name)}
        wanted = list(dict.fromkeys([*self.names.values(), *where]))
        self.table = read_table(
            heading.path,
            wanted,
            optional=list(source.quality),
            sheet=heading.sheet,
            expected=[str(value) for value in where.values()],
        )
        for warning in self.table.warnings:
            notes.add("assumed", warning)
        for column, value in where.items():
            self._keep_rows(column, value)

    def __len__(self) -> int:
        return len(self.table.lines)

    def texts(self, role: str) -> list[str]:
        return self.table.columns[self.names[role]]

    def place(self, row: int, role: str) -> str:
        return self.table.place(row, self.names[role])

    def stated_unit(self, role: str) -> str | None:
        name = self.names[role]
        heading, beside = self.table.headings[name], self.table.units.get(name)
        stated = stated_unit(role, heading, beside)
        if stated is None and beside in (None, "-"):
            return pems_unit(heading, self.source.heading.cells)
        return stated

    def unit(self, role: str) -> str:
        """As the options or the table state it. It is never guessed."""
        given, stated = getattr(self.options, f"{role}_unit"), self.stated_unit(role)
        heading = self.table.headings[self.names[role]]
        if given is None and stated is None:
            raise InputError(
                f"{self.source.label}, column {shown(heading)}: the unit is not stated; "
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
        cleared = ["" if void else cell for cell, void in zip(cells, self._void(role), strict=True)]
        table = replace(self.table, columns=self.table.columns | {name: cleared})
        values = np.array(table.numbers_or_blanks(name, self.options.decimal), float)
        impossible = (values < 0) | (values > most / size)
        for row in np.flatnonzero(impossible):
            fault = self._fault(role, values[row], values[impossible])
            raise InputError(f"{self.place(int(row), role)}: {fault}")
        return np.asarray(values * size)

    def numbers(self, role: str) -> Floats:
        values = np.array(self.table.numbers(self.names[role], self.options.decimal))
        for row in np.flatnonzero(abs(values) > LARGEST):
            raise InputError(f"{self.place(int(row), role)}: {values[row]:g} is too large")
        return values

    def _fault(self, role: str, value: float, impossible: Floats) -> str:
        mark = f"{value:.15g}"
        fault = f"{mark} is negative" if value < 0 else f"{mark} is too high for a {role}"
        if len(np.unique(impossible)) > _MOST_FAULT_CODES:
            # Marking them as missing would keep the rest, in the wrong unit.
            return (
                f"{fault}, and {len(impossible):,} values are impossible; check the column's unit"
            )
        if value > 0:
            fault += ", so check the unit"
            if role == "speed" and self._may_be_a_flow(mark):
                mark = f'"speed={mark}"'
        return f"{fault}; if it stands for no reading, say missing = {mark}"

    def _may_be_a_flow(self, value: str) -> bool:
        if "flow" not in self.names:
            return True
        return bool((self._holds("flow", value) & ~self._holds("speed", value)).any())

    def _void(self, role: str) -> Bools:
        """The rows that hold a mark of no reading.

        The mark "speed=255" spares a flow of 255, unless the speed beside it is 255 too.
        """
        void = np.zeros(len(self), bool)
        for mark in self.options.missing:
            owner, _, value = (part.strip() for part in mark.partition("="))
            if owner not in QUANTITIES:
                void |= self._holds(role, mark)
            elif owner in self.names:
                void |= self._holds(role, value) & self._holds(owner, value)
        return void

    def _holds(self, role: str, value: str) -> Bools:
        cells = self.texts(role)
        found = {cell for cell in set(cells) if matches(cell, value)}
        return np.array([cell in found for cell in cells])

    def _keep_rows(self, column: str, wanted: object) -> None:
        cells = self.table.columns[column]
        found = {cell for cell in set(cells) if matches(cell, wanted)}
        if not found:
            raise InputError(
                f"{self.source.label}, column {shown(column)}: no row has {shown(wanted)}; "
                + suggest(wanted, dict.fromkeys(cells))
            )
        self.table = self.table.rows([row for row, cell in enumerate(cells) if cell in found])


def read_columns(sources: list[Source], options: Options, notes: Notes) -> list[Columns]:
    tables = [Columns(source, options, notes) for source in sources]
    for role in (*QUANTITIES, "position"):
        having = [table for table in tables if role in table.names]
        stating = [table for table in having if table.stated_unit(role)]
        if len(stating) < len(having):
            # The option then answers for the tables that are silent, and overrules no other.
            for table in stating:
                table.options = table.options.model_copy(update={f"{role}_unit": None})
    _require_one_direction([table for table in tables if "direction" in table.names])
    return tables


def _require_one_direction(tables: list[Columns]) -> None:
    first_with: dict[str, Columns] = {}
    for table in tables:
        name = table.names["direction"]
        ways = sorted({*table.texts("direction")} - {""})
        if len({way.casefold() for way in ways}) > 1:
            raise InputError(
                f"{table.source.label}, column {shown(name)}: there are {len(ways)} directions; "
                f"pick one with where = {{ {name} = {shown(ways[0])} }}"
            )
        if ways:
            first_with.setdefault(ways[0], table)
    # N, NB and North are one direction.
    by_stem = {fold(way).removesuffix("bound").removesuffix("b"): way for way in first_with}
    shortest = min(by_stem, key=len, default="")
    for stem, way in by_stem.items():
        if not stem.startswith(shortest):
            other = by_stem[shortest]
            raise InputError(
                f"{first_with[way].source.label} is for direction {shown(way)} and "
                f"{first_with[other].source.label} for {shown(other)}; calibrate them apart"
            )
