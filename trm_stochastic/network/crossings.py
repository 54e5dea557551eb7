"""Which reactions take a unit across each cell boundary."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from trm_stochastic.common.arrays import Ints
from trm_stochastic.scenario.road import Road


class Crossings:
    """The way out of each cell is known by its number. Entries, turns and ramps are added."""

    def __init__(self, first_cells: dict[str, int]) -> None:
        self._first_cells = first_cells
        self._added: defaultdict[tuple[str, int], list[int]] = defaultdict(list)

    def add(self, road: Road, boundary: int, reactions: Iterable[int]) -> None:
        self._added[road.name, boundary].extend(reactions)

    def across(self, road: Road, boundaries: Iterable[int]) -> Ints:
        """Every reaction that takes a unit across one of these boundaries of the road."""
        found = set()
        for boundary in boundaries:
            if boundary == 0 and road.ring:
                boundary = road.cell_count
            if boundary > 0:
                found.add(self._first_cells[road.name] + boundary - 1)
            found.update(self._added.get((road.name, boundary), ()))
        return np.array(sorted(found), np.int64)
