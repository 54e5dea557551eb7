"""Say what sets apart rows that have the same time, so that the advice is the right one."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.compact_dates import compact_spellings
from trm_stochastic.common.tables.dates import read_moment
from trm_stochastic.common.tables.table import Table

_ANY_REMEDY = (
    'say duplicates = "first", "last", "mean" or "sum", or pick rows with '
    "where = { column = value }"
)


class Difference(NamedTuple):
    """A column that was not read, and in which two rows with the same time differ."""

    heading: str
    cell: str  # of the first row
    holds_dates: bool

    @property
    def remedy(self) -> str:
        if self.holds_dates:
            return f"their dates differ, so say date = {shown(self.heading)}"
        pick = f"where = {{ {shown(self.heading)} = {shown(self.cell)} }}"
        return f"they differ in column {shown(self.heading)}, so pick one with {pick}"


def remedy_for_repeats(table: Table, times: Sequence[float], first: int, second: int) -> str:
    """`times` are those of all rows, of which `first` and `second` share one."""
    if not table.whole_rows:
        return _ANY_REMEDY
    if table.whole_row(first) == table.whole_row(second):
        return 'the row is repeated, so say duplicates = "first"'
    found = difference(table, times, first, second)
    if found is None:
        return _ANY_REMEDY
    return found.remedy + ("" if found.holds_dates else ', or add them with duplicates = "sum"')


def difference(table: Table, times: Sequence[float], first: int, second: int) -> Difference | None:
    """A column of dates, or else the one with the fewest labels, such as those of sites."""
    labels = []
    for heading, one, other, position in table.differences(first, second):
        cells = [table.whole_row(row)[position] for row in range(len(times))]
        if _are_dates(table, heading, set(cells)):
            return Difference(heading, one, holds_dates=True)
        # A label recurs at many times, as a reading does not.
        shared = {time for time, cell in zip(times, cells, strict=True) if cell == one}
        shared &= {time for time, cell in zip(times, cells, strict=True) if cell == other}
        if one and 2 * len(shared) > len(set(times)):
            labels.append((len(set(cells)), position, Difference(heading, one, holds_dates=False)))
    return min(labels)[2] if labels else None


def _are_dates(table: Table, heading: str, cells: set[str]) -> bool:
    if compact_spellings(cells, None, table.epoch):
        # The numbers of detectors can look like such dates.
        return any(word in heading.casefold() for word in ("dat", "day", "tag", "fecha", "jour"))
    for day_first in (True, False):
        with suppress(InputError):
            for cell in cells:
                read_moment(cell, day_first)
            return True
    return False
