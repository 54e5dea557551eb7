"""A demand or a density that comes from a CSV file."""

from bisect import bisect_right
from collections import Counter
from datetime import date, time
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from trm_stochastic.errors import BadKey, InputError, shown, suggest
from trm_stochastic.scenario.fields import Name, choice
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.units import LARGEST, TIME, Dimension
from trm_stochastic.tables.numbers import DecimalMark, readings
from trm_stochastic.tables.table import Table, read_table
from trm_stochastic.tables.times import read_times

After = Literal["hold", "zero", "repeat"]
Gaps = Literal["hold", "zero"]


class ProfileFile(Part):
    file: Path
    time: Name
    value: Name
    unit: str
    time_unit: str | None = None
    where: dict[str, Any] = Field(default_factory=dict)
    start: Any = None
    after: Annotated[After, choice(After)] | None = None
    gaps: Annotated[Gaps, choice(Gaps)] | None = None
    day_first: bool | None = None
    decimal: Annotated[DecimalMark, choice(DecimalMark)] | None = None

    def read(self, folder: Path, dimension: Dimension) -> Profile:
        unit = _unit_size(dimension, self.unit, "unit")
        table = self._chosen_rows(read_table(self._path(folder), self._columns))
        times, values = self._times(table), self._values(table)
        order = sorted(range(len(times)), key=times.__getitem__)
        table = table.rows(order)
        steps = [(times[row], values[row] * unit) for row in order]
        self._refuse_duplicates(table, steps)
        end = 2 * steps[-1][0] - steps[-2][0] if len(steps) > 1 else self._end_of_one_row(table)
        steps, end = self._across_gaps(table, steps, end)
        if steps[0][0] > 0 or end <= 0:
            raise BadKey(f"{shown(str(self.start))} lies outside the rows of {table.path}", "start")

        steps = steps[bisect_right(steps, (0.0, inf)) - 1 :]
        if self.after == "zero" and end < inf:
            steps.append((end, 0.0))
        return Profile(
            starts=tuple(max(start, 0.0) for start, _ in steps),
            values=tuple(value for _, value in steps),
            end=end if self.after in (None, "repeat") else inf,
            repeats=self.after == "repeat" and end < inf,
            origin=str(table.path),
            warnings=tuple(table.warnings),
        )

    @property
    def _columns(self) -> list[str]:
        return [self.time, self.value, *self.where]

    def _path(self, folder: Path) -> Path:
        # A scenario written on Windows should find its files anywhere.
        return folder / Path(str(self.file).replace("\\", "/")).expanduser()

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

    def _values(self, table: Table) -> list[float]:
        values = table.numbers(self.value, self.decimal)
        for row, value in enumerate(values):
            if not 0 <= value <= LARGEST:
                fault = "negative" if value < 0 else "too large"
                raise InputError(f"{table.place(row, self.value)}: {value:g} is {fault}")
        return values

    def _times(self, table: Table) -> list[float]:
        first = table.columns[self.time][0]
        if self.time_unit is None:
            if readings(first):
                raise InputError(
                    f"{table.place(0, self.time)}: {shown(first)} is a plain number; "
                    'give its unit, such as time_unit = "min"'
                )
            start = self.start.isoformat() if isinstance(self.start, date | time) else self.start
            return read_times(
                table, self.time, None if start is None else str(start), self.day_first
            )

        unit = _unit_size(TIME, self.time_unit, "time_unit")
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

    def _refuse_duplicates(self, table: Table, steps: list[tuple[float, float]]) -> None:
        for row, (earlier, later) in enumerate(pairwise(steps), start=1):
            if earlier[0] == later[0]:
                raise InputError(
                    f"{table.place(row, self.time)}: the same time as on line "
                    f"{table.lines[row - 1]}; remove one row, or pick rows with "
                    "where = { column = value }"
                )

    def _end_of_one_row(self, table: Table) -> float:
        if self.after != "hold":
            raise InputError(
                f'{table.path}: one row does not show how long it holds; say after = "hold"'
            )
        return inf

    def _across_gaps(
        self, table: Table, steps: list[tuple[float, float]], end: float
    ) -> tuple[list[tuple[float, float]], float]:
        """Settle the rows that are missing from a table with a regular interval."""
        intervals = [round(later[0] - earlier[0], 6) for earlier, later in pairwise(steps)]
        if not intervals:
            return steps, end
        usual, occurrences = Counter(sorted(intervals)).most_common(1)[0]
        is_regular = 2 * occurrences > len(intervals) and usual == min(intervals)
        gaps = [row for row, interval in enumerate(intervals) if interval >= 2 * usual]
        if not gaps or not (is_regular or self.gaps):
            return steps, end
        if self.gaps is None:
            table.warnings.append(
                f"{table.place(gaps[0] + 1, self.time)}: {intervals[gaps[0]]:g} s after the row "
                f"before, where most rows are {usual:g} s apart. The earlier value holds across "
                f'each such gap ({len(gaps)} in all); say gaps = "hold" or gaps = "zero"'
            )
        zeros = [(steps[row][0] + usual, 0.0) for row in gaps if self.gaps == "zero"]
        return sorted(steps + zeros), steps[-1][0] + usual


def _unit_size(dimension: Dimension, unit: str, key: str) -> float:
    try:
        return dimension.in_si(1.0, unit)
    except InputError as error:
        raise BadKey(str(error), key) from None


def _matches(cell: str, wanted: object) -> bool:
    if isinstance(wanted, int | float) and not isinstance(wanted, bool):
        return wanted in readings(cell).values()
    return cell.casefold() == str(wanted).strip().casefold()
