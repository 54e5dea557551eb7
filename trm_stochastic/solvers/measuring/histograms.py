"""Percentiles in constant memory, from bins whose width grows with the value."""

import numpy as np

from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.measuring.book import VEHICLES, Book

_ABOVE_PERCENTILE = 0.05
_BITS_IN_OCTAVE, _BITS_OF_ONE = 23, 127 << 23


@inlined
def _unit(kind: int) -> float:
    """Below this the bins are about equally wide."""
    return 1.0 if kind == VEHICLES else 8.0


@inlined
def _bin_of(book: Book, kind: int, value: float) -> int:
    # The bits of a float rise evenly within each octave, which makes them a quick logarithm.
    bits = int(np.float32(1 + value / _unit(kind)).view(np.int32)) - _BITS_OF_ONE
    index: int = bits * book.state[0].bins_in_octave >> _BITS_IN_OCTAVE
    return min(index, int(book.histograms.shape[2]) - 1)


@inlined
def _lower_edge(book: Book, kind: int, index: int) -> float:
    bins = book.state[0].bins_in_octave
    return float((2.0 ** (index // bins) * (1 + index % bins / bins) - 1) * _unit(kind))


@inlined
def add(book: Book, place: int, kind: int, value: float, weight: float) -> None:
    if value > 0:
        book.histograms[place, kind, _bin_of(book, kind, value)] += weight
        spread = book.spreads[place, kind]
        spread.largest = max(spread.largest, value)


@inlined
def find_percentile(book: Book, place: int, kind: int, total: float) -> None:
    """The 95th, of values with this total weight. Those that were not added count as 0."""
    spread, above = book.spreads[place, kind], _ABOVE_PERCENTILE * total
    top = _bin_of(book, kind, spread.largest)
    for index in range(top, -1, -1):
        weight = book.histograms[place, kind, index]
        if weight > above:
            low, high = _lower_edge(book, kind, index), _lower_edge(book, kind, index + 1)
            within = high - (high - low) * above / weight
            spread.percentile = spread.largest if index == top else within
            return
        above -= weight
