"""What is read from a replica at each record, as named columns of one row."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from trm_stochastic.common.arrays import Groups, Ints


@dataclass(frozen=True)
class Gauges:
    """Each name has a list of index arrays, and a row of readings has a column for each array.

    The counters come first, then the stocks, and then "queue".
    """

    counters: Mapping[str, list[Ints]]  # reactions, whose moves are summed
    stocks: Mapping[str, list[Ints]]  # cells, whose units are summed
    approaches: list[Ints]  # cells from a stop line backward; "queue" is in metres

    @cached_property
    def columns(self) -> dict[str, slice]:
        """Where each name lies in a row."""
        gauges = {**self.counters, **self.stocks, "queue": self.approaches}
        columns, first = {}, 0
        for name, groups in gauges.items():
            columns[name] = slice(first, first + len(groups))
            first += len(groups)
        return columns

    @cached_property
    def width(self) -> int:
        return int(max(column.stop for column in self.columns.values()))

    @cached_property
    def counted_reactions(self) -> Groups:
        """For each column of the counters."""
        return Groups.of([group for groups in self.counters.values() for group in groups])

    @cached_property
    def stocked_cells(self) -> list[Ints]:
        """For each column of the stocks."""
        return [group for groups in self.stocks.values() for group in groups]
