"""Turn cumulative counts into the moves of equal units, for a fluid or a very large scale."""

import numpy as np

from trm_stochastic.common.arrays import Floats, Records
from trm_stochastic.network.queues import Links
from trm_stochastic.solvers.measuring.book import Book, window_weight
from trm_stochastic.solvers.measuring.frames import MOVE


class Curves:
    """A unit moves whenever the count of a link passes the middle of another `size`."""

    def __init__(self, links: Links, book: Book) -> None:
        self._links, self._state = links, book.state[0].copy()
        self._broken = book.roles["broken"][links.reaction]
        self._time, self._level = 0.0, np.full(len(links.reaction), 0.5)
        self.passed: Floats = np.zeros(len(book.roles))  # as `ROLE` has it, but not rounded

    def moves(self, times: Floats, tallies: Floats) -> Records:
        """Those up to the last of these frames. A count is straight between two of them."""
        times, state = np.append(self._time, times), self._state
        levels = np.maximum.accumulate(np.vstack([self._level, tallies / state["size"] + 0.5]))
        self._time, self._level = times[-1], levels[-1]
        rises, middles = np.diff(levels, axis=0), (times[:-1, None] + times[1:, None]) / 2
        weights = window_weight(middles, state["start"], state["end"], self._broken)
        np.add.at(self.passed, self._links.reaction, np.sum(weights * rises, axis=0))

        whole = levels.astype(np.int64)
        frame, link = np.nonzero(whole[1:] - whole[:-1])
        units = whole[frame + 1, link] - whole[frame, link]
        earlier = np.arange(units.sum()) - np.repeat(units.cumsum() - units, units)
        frame, link = np.repeat(frame, units), np.repeat(link, units)
        part = (whole[frame, link] + 1 + earlier - levels[frame, link]) / rises[frame, link]
        time = times[frame] + part * np.diff(times)[frame]
        order = np.argsort(time, kind="stable")
        moves = np.zeros(len(order), MOVE)
        moves["time"], moves["units"] = time[order], 1
        for name, column in self._links._asdict().items():
            moves[name] = column[link[order]]
        return moves
