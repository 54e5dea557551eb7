"""A demand or a density that comes from a table."""

from dataclasses import replace
from math import inf
from typing import Annotated, Any, Literal

from trm_stochastic.common.errors import BadKey, InputError, shown
from trm_stochastic.common.tables import series
from trm_stochastic.common.tables.header import fold
from trm_stochastic.common.tables.numbers import is_blank
from trm_stochastic.common.tables.placed_rows import Timeline
from trm_stochastic.common.tables.series import Duplicates, Gaps
from trm_stochastic.common.tables.stamps import Stamps
from trm_stochastic.common.tables.table import Table
from trm_stochastic.scenario.fields import Names, Reading, choice
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.table_source import TableSource
from trm_stochastic.scenario.timed_table import (
    TimedTable,
    matches,
    require_no_skipped_rows,
    unit_size,
)
from trm_stochastic.scenario.units import LARGEST, Dimension

After = Literal["hold", "zero", "repeat"]
Steps = list[tuple[float, float]]


class ProfileFile(TimedTable):
    """A demand or a held density that is read from a table.

    Each row holds until the next, and the last for one more interval.
    """

    value: Names
    """The name of the column of values, or a list of columns, which are summed. Case, spacing and
    a unit in brackets do not matter."""
    unit: str
    """The unit of the values, such as `"veh/15min"`. If the table states another, there is a
    warning."""
    stamps: Annotated[Stamps, choice(Stamps)] | None = None
    """Whether a row is stamped at the `"start"` or at the `"end"` of its interval. By default the
    heading or the stamps show it."""
    after: Annotated[After, choice(After)] | None = None
    """What follows the table: `"hold"`, `"zero"` or `"repeat"`. By default a run that outlasts the
    table is refused."""
    gaps: Annotated[Gaps, choice(Gaps)] | None = None
    """What fills missing rows and readings: `"hold"` or `"zero"`. By default they are refused."""
    missing: Any = ()
    """A value, or a list of values, that stands for no reading, such as -1 or `"*"`. It goes with
    `gaps`."""
    duplicates: Annotated[Duplicates, choice(Duplicates)] | None = None
    """What to take from rows with the same time: `"first"`, `"last"`, `"mean"` or `"sum"`. By
    default they are refused."""

    def read(self, reading: Reading, dimension: Dimension) -> Profile:
        unit = unit_size(dimension, self.unit, "unit")
        table = self._table(reading)
        for column in self.value:
            self._compare_units(table, column, dimension, self.unit)
        return self._profile(table, reading, unit)

    def _table(self, reading: Reading) -> Table:
        if not self.value:
            raise BadKey("name at least one column", "value")
        names = list(map(fold, self.value))
        for index, name in enumerate(names):
            if name in names[:index]:
                raise BadKey(f"column {shown(self.value[index])} is named twice", "value")
        return self._rows(reading.folder, *self.value)

    def _profile(self, table: Table, reading: Reading, unit: float) -> Profile:
        columns = {name: self._values(table, name) for name in self.value}
        by_row = list(zip(*columns.values(), strict=True))
        blank = {row for row, values in enumerate(by_row) if set(values) == {None}}
        timeline = self._timeline(
            table, reading, are_intervals=True, stamps=self.stamps, blank=blank
        )
        with_traffic = [row for row in timeline.skipped if any(by_row[row])]
        require_no_skipped_rows(table, self.time, with_traffic)

        # What lies before the start comes round again, so a table that repeats is read whole.
        lead = -min(timeline.seconds) if self.after == "repeat" else 0.0
        # Each column has its own gaps, so one without a reading does not blank the others.
        found = [
            self._steps(table, timeline, lead, name, values) for name, values in columns.items()
        ]
        end = found[0][1]
        together = zip(*(steps for steps, _ in found), strict=True)
        steps = [(same[0][0], unit * sum(value for _, value in same)) for same in together]
        if lead > 0:
            steps = _begun_at(lead, steps, end)
        if self.after == "zero" and end < inf:
            steps.append((end, 0.0))
        return Profile(
            starts=tuple(start for start, _ in steps),
            values=tuple(value for _, value in steps),
            end=end if self.after in (None, "repeat") else inf,
            repeats=self.after == "repeat" and end < inf,
            source=TableSource.of(table, self.value, timeline),
        )

    def _steps(
        self, table: Table, timeline: Timeline, lead: float, column: str, values: list[float | None]
    ) -> tuple[Steps, float]:
        """The steps of one column from `lead` before the run on, and when the last one ends."""
        times = [round(time + lead, 6) for time in timeline.seconds]
        samples = list(map(series.Sample, times, values, range(len(values))))
        samples = [sample for sample in samples if sample.row not in timeline.skipped]
        samples = series.one_at_a_time(samples, self.duplicates, table, self.time)
        if len(samples) < 2 and self.after != "hold":
            raise InputError(
                f'{table.path}: one row does not show how long it holds; say after = "hold"'
            )
        samples, end = series.with_missing_rows(samples, self.gaps, table, self.time)
        end = end if timeline.end is None else timeline.end + lead
        if end <= lead:
            raise InputError(f"{table.path}: its rows end before the start; give an earlier one")
        return series.filled(samples, self.gaps, table, column), end

    def _values(self, table: Table, column: str) -> list[float | None]:
        marks = self.missing if isinstance(self.missing, list | tuple) else [self.missing]
        absent = {c for c in set(table.columns[column]) if any(matches(c, m) for m in marks)}
        cells = ["" if cell in absent else cell for cell in table.columns[column]]
        table = replace(table, columns=table.columns | {column: cells})
        for row, cell in enumerate(cells):
            if _could_mark_no_reading(cell):
                raise InputError(
                    f"{table.place(row, column)}: {shown(cell)} is not a number; if it stands for "
                    f'no reading, say missing = {shown(cell)} with gaps = "hold" or "zero"'
                )
        values = table.numbers_or_blanks(column, self.decimal)
        for row, value in enumerate(values):
            if value is not None and not 0 <= value <= LARGEST:
                raise InputError(
                    f"{table.place(row, column)}: {value:g} is "
                    f"{'negative' if value < 0 else 'too large'}; if it stands for no reading, "
                    f'say missing = {value:g} with gaps = "hold" or "zero"'
                )
        return values


def _begun_at(time: float, steps: Steps, cycle: float) -> Steps:
    """The same cycle of steps, counted from a time within it."""
    earlier = [step for step in steps if step[0] <= time]
    later = [(start - time, value) for start, value in steps[len(earlier) :]]
    again = [(start + cycle - time, value) for start, value in earlier if start < time]
    return [(0.0, earlier[-1][1]), *later, *again]


def _could_mark_no_reading(cell: str) -> bool:
    """A cell such as "ca. 12", "=B2*4" or "#REF!" hides a reading, which `missing` would lose."""
    hides_one = any(map(str.isdigit, cell)) or cell.startswith(("=", "#"))
    return not (hides_one or is_blank(cell))
