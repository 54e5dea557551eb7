"""Count and list the states of a small network."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse import csgraph

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Floats, Groups, Ints
from trm_stochastic.common.errors import InputError
from trm_stochastic.network.first_counts import first_counts
from trm_stochastic.network.network import OUTSIDE, Network

_COUNTLESS = 10**12
_REMEDY = "use fewer cells, fewer places in a cell or a lower scale, or another method"


class _Part(NamedTuple):
    """Cells that exchange units, and the least and the most that they can hold together."""

    cells: Ints
    least: int
    most: int


class StateSpace:
    """`tops` holds the highest count of each cell. Making one only counts the states."""

    def __init__(self, network: Network, tops: Ints) -> None:
        self._network, self.tops = network, tops
        self._parts = _parts(network, tops)
        self.size = 1
        for part in self._parts:
            self.size = min(self.size * _count(tops[part.cells], part), _COUNTLESS)

    @property
    def is_affordable(self) -> bool:
        transitions = self.size * len(self._network.reactions.law)
        return self.size <= size_limits.STATES and transitions <= size_limits.TRANSITIONS

    def require_affordable(self) -> None:
        with self._network.scenario.named_in_errors():
            if self.size == _COUNTLESS:
                raise InputError(
                    f"over {_COUNTLESS:,} states is past the limit of {size_limits.STATES:,} "
                    f"of the master equation; {_REMEDY}"
                )
            size_limits.require_within(size_limits.STATES, self.size, "states", _REMEDY)
            transitions, what = self.size * len(self._network.reactions.law), "transitions"
            size_limits.require_within(size_limits.TRANSITIONS, transitions, what, _REMEDY)

    def counts(self) -> Ints:
        """By cell and state."""
        self.require_affordable()
        choices: list[tuple[int, Ints, Ints]] = []
        totals = np.zeros(1, np.int64)
        for cells, least, most in self._parts:
            totals, room = 0 * totals, int(self.tops[cells].sum())
            for cell in cells:
                room -= self.tops[cell]
                low = np.maximum(least - room - totals, 0)
                widths = np.minimum(most - totals, self.tops[cell]) - low + 1
                earlier = np.repeat(np.arange(len(totals)), widths)
                units = np.arange(len(earlier)) - (np.cumsum(widths) - widths - low)[earlier]
                choices.append((cell, earlier, units))
                totals = totals[earlier] + units
        counts, chosen = np.empty((len(self.tops), len(totals)), np.int32), np.arange(len(totals))
        for cell, earlier, units in reversed(choices):
            counts[cell], chosen = units[chosen], earlier[chosen]
        return counts  # type: ignore[return-value]


def first_law(network: Network, counts: Ints) -> Floats:
    """The probability of each state at time 0."""
    law = np.ones(counts.shape[1])
    for units, trials, chance in zip(counts, *first_counts(network), strict=True):
        hits = np.arange(trials + 1)
        ways = -special.betaln(hits + 1, trials - hits + 1) - math.log(trials + 1)
        odds = special.xlogy(hits, chance) + special.xlog1py(trials - hits, -chance)
        law *= np.append(np.exp(ways + odds), 0)[np.minimum(units, trials + 1)]
    return np.asarray(law / law.sum())


def _parts(network: Network, tops: Ints) -> list[_Part]:
    reactions, cells = network.reactions, len(tops)
    is_open = reactions.weight > 0
    source, target = reactions.source[is_open], reactions.target[is_open]
    inner = (source != OUTSIDE) & (target != OUTSIDE)
    graph = sparse.coo_array((np.ones(inner.sum()), (source[inner], target[inner])), (cells, cells))
    count, labels = csgraph.connected_components(graph, directed=False)
    fed, drained = set(labels[target[source == OUTSIDE]]), set(labels[source[target == OUTSIDE]])
    trials, chance = first_counts(network)
    parts = []
    for label, own in enumerate(Groups.by_label(labels, count).split()):
        least = 0 if label in drained else trials[own][chance[own] == 1].sum()
        most = tops[own].sum() if label in fed else trials[own].sum()
        parts.append(_Part(own, int(least), int(most)))
    return parts


def _count(tops: Ints, part: _Part) -> int:
    """Cell by cell, the ways to each total from which a valid one can still be reached."""
    ways, lowest, room = np.ones(1, np.int64), 0, int(tops.sum())
    for top in tops.tolist():
        room -= top
        first, last = max(lowest, part.least - room), min(lowest + len(ways) - 1 + top, part.most)
        if last - first > size_limits.STATES:
            return _COUNTLESS
        below, totals = np.append(0, np.cumsum(ways)), np.arange(first, last + 1) - lowest
        ways = below[np.minimum(totals + 1, len(ways))] - below[np.clip(totals - top, 0, len(ways))]
        lowest = first
        if ways.sum() >= _COUNTLESS:
            return _COUNTLESS
    return int(ways.sum())
