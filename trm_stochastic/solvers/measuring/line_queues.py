"""Read the queue at each stop line, outside a sampler's kernel."""

from collections.abc import Iterable

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups, Ints
from trm_stochastic.network.conditions import Changes, Conditions
from trm_stochastic.network.lanes import NONE
from trm_stochastic.network.network import Network
from trm_stochastic.network.queues import cell_table, exits_of


class LineQueues:
    def __init__(self, network: Network, is_fluid: bool) -> None:
        self._network, self._cells = network, cell_table(network, is_fluid)
        self._heads = np.array(network.stretches.before_line, np.int64)
        of_cell, parts = exits_of(network)
        self._parts = parts * network.reactions.weight
        self._exits = [of_cell.joined(head[head != NONE]) for head in self._heads[:, None]]

    def lengths(self, counts: Floats | Ints, passing: Floats) -> Floats:
        """By row and line, from the counts by row and cell and from what `passing_at` gives."""
        if not len(self._heads):
            return np.zeros((len(counts), 0))
        # Numba takes long to import, and a road without lights can do without it.
        from trm_stochastic.solvers.measuring.queue_length import queue_lengths

        passing = np.broadcast_to(passing, (len(counts), len(self._heads)))
        return queue_lengths(self._cells, counts, self._heads, passing)

    def length_now(
        self, line: int, counts: Floats | Ints, conditions: Conditions, now: float
    ) -> float:
        """As a record at this instant has it, which comes before any switch."""
        from trm_stochastic.solvers.measuring.queue_length import queue_lengths

        exits = self._exits[line].tolist()
        passing = np.array(
            [[sum(self._parts[each] * conditions.factor_before(each, now) for each in exits)]]
        )
        return queue_lengths(self._cells, counts[None], self._heads[[line]], passing).item()

    def passing_at(self, times: Floats, changes: Iterable[Changes]) -> Floats:
        """By time and line, the share of its traffic that a line lets go just before that time."""
        every = Changes(*map(np.concatenate, zip(Changes.of([]), *changes, strict=True)))
        first, passing = Conditions(self._network), np.zeros((len(times), len(self._heads)))
        start, rows = Groups.by_label(every.reaction, len(self._parts))
        for line, exits in enumerate(self._exits):
            for reaction in exits.tolist():
                own = rows[start[reaction] : start[reaction + 1]]
                factors = np.append(first.factor_before(reaction, 0.0), every.factor[own])
                steps = every.time[own].searchsorted(times)
                passing[:, line] += self._parts[reaction] * factors[steps]
        return passing
