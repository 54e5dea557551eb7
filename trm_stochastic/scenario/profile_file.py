"""A demand or a density that comes from a table."""

from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal

from trm_stochastic.common.errors import BadKey, InputError, shown
from trm_stochastic.common.tables import series
from trm_stochastic.common.tables.series import Duplicates, Gaps
from trm_stochastic.common.tables.table import Table
from trm_stochastic.scenario.fields import Name, choice
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.timed_table import TimedTable, matches, unit_size
from trm_stochastic.scenario.units import LARGEST, Dimension

After = Literal["hold", "zero", "repeat"]


class ProfileFile(TimedTable):
    """A demand or a held density that is read from a table.

    Each row holds until the next, and the last for one more interval.
    """

    value: Name
    """The name of the column of values. Case, spacing and a unit in brackets do not matter."""
    unit: str
    """The unit of the values, such as `"veh/15min"`. If the table states another, there is a
    warning."""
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

    def read(self, folder: Path, dimension: Dimension) -> Profile:
        unit = unit_size(dimension, self.unit, "unit")
        table = self._rows(folder, self.value)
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

    def _values(self, table: Table) -> list[float | None]:
        marks = self.missing if isinstance(self.missing, list | tuple) else [self.missing]
        cells = table.columns[self.value]
        cells = ["" if any(matches(cell, mark) for mark in marks) else cell for cell in cells]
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
