"""How far a queue reaches in all but one cycle out of twenty, by which lanes are sized."""

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.solvers.measuring.book import Book
from trm_stochastic.solvers.measuring.layout import BookLayout

_SHARE = 0.95


class BackOfQueue:
    """An approach or a junction has that of its worst turn, since their greens end apart."""

    def __init__(self, layout: BookLayout) -> None:
        places = list(enumerate(layout.places))
        turn_of = {place.crossings[0]: n for n, place in places if place.kind == "turn"}
        pairs = [
            (n, turn_of[crossing])
            for n, place in places
            if place.kind != "turn"
            for crossing in place.crossings
            if crossing in turn_of
        ]
        self._wholes, self._turns = np.array(pairs, np.int64).reshape(-1, 2).T

    def of(self, book: Book) -> Floats:
        """For each place, in metres. It is NaN without a whole green in the window."""
        state = book.state[0]
        greens = book.greens[: state["greens_used"]]
        is_whole = greens["has_ended"] & (greens["start"] >= state["start"])
        metres = _percentiles(
            greens["place"][is_whole], greens["furthest"][is_whole], len(book.places)
        )
        metres[self._wholes] = np.nan
        np.fmax.at(metres, self._wholes, metres[self._turns])
        return metres


def _percentiles(labels: Ints, values: Floats, size: int) -> Floats:
    """An hour has few cycles. At the rank p (n + 1), a further one exceeds it as often as due."""
    counts = np.bincount(labels, minlength=size)
    found, known = np.full(size, np.nan), np.flatnonzero(counts)
    if len(known):
        firsts = (np.cumsum(counts) - counts)[known]
        ranks = np.minimum(_SHARE * (counts[known] + 1), counts[known])
        ordered = values[np.lexsort((values, labels))]
        found[known] = np.interp(firsts + ranks - 1, np.arange(len(ordered)), ordered)
    return found
