"""The Python side of the measures: what all runs of a job share, and the survey of one run."""

import math
from copy import copy, deepcopy
from typing import Any, Self

import numpy as np

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Floats, Ints, Records
from trm_stochastic.network.cost import likely_arrivals, likely_moves
from trm_stochastic.network.lanes import NONE
from trm_stochastic.network.network import OUTSIDE, Network
from trm_stochastic.network.queues import Links
from trm_stochastic.solvers.jit import compiled_for
from trm_stochastic.solvers.measuring import kernel
from trm_stochastic.solvers.measuring.book import SHARED_FIELDS, Book, window_weight
from trm_stochastic.solvers.measuring.curves import Curves
from trm_stochastic.solvers.measuring.frames import MOVE, Frames, sample_times
from trm_stochastic.solvers.measuring.greens import MOST_MISSED
from trm_stochastic.solvers.measuring.layout import BookLayout
from trm_stochastic.solvers.measuring.totals import Totalling

_NO_MOVES = np.zeros(0, MOVE)
_VALUES_IN_FRAMES, _FEWEST_ROWS, _MOST_ROWS = 2**17, 8, 4096
# Units that are made from counts are this small a part of a vehicle, unless they would be too many.
_UNITS_IN_A_VEHICLE, _MOST_UNITS = 16, 2**22
# A fluid is cut finer, until about this many moves are made.
_MOVES_OF_A_FLUID, _FINEST = 2**18, 2.0**-14
_LARGEST_LOGGED_SCALE = 64


class SurveyPlan:
    """With `uses_log` a sampler logs the moves along `links`. Otherwise frames hold their sums."""

    def __init__(
        self, network: Network, is_fluid: bool, can_log: bool, only_moves: bool = False
    ) -> None:
        self.network, scenario = network, network.scenario
        layout = BookLayout(network, is_fluid)
        self.book, self.histogram_shape = layout.book, layout.histogram_shape
        self.borders = layout.borders
        self.links = Links(*(column[layout.borders] for column in layout.links))
        self.totalling = Totalling(layout, is_fluid)
        vehicles = likely_arrivals(network) / scenario.scale
        is_small = (
            scenario.scale <= _LARGEST_LOGGED_SCALE and vehicles * scenario.scale <= _MOST_UNITS
        )
        self.uses_log = can_log and (is_small or network.lanes is not None)
        self.book.state["size"] = 1 if self.uses_log else self._unit_size(vehicles, is_fluid)

        samples, broken = sample_times(network), np.unique(self.book.roles["broken"])
        if only_moves and self.uses_log:
            samples = samples[:0]
        edges = np.concatenate([scenario.warm_up + broken, scenario.duration - broken])
        self.times = np.union1d(samples, [*edges[edges > 0], scenario.duration])
        self.is_sample = np.isin(self.times, samples)
        for part in np.union1d(broken, self.book.places["broken"]):
            total = window_weight(samples, scenario.warm_up, scenario.duration, part).sum()
            for rows in (self.book.roles, self.book.places):
                rows["frames"][rows["broken"] == part] = total
        self.gate_slots = int(
            np.sum((self.book.roles["last_slot"] - self.book.roles["first_slot"])[self.book.gates])
        )

    def _unit_size(self, vehicles: float, is_fluid: bool) -> float:
        """As a count."""
        network, part = self.network, 1 / _UNITS_IN_A_VEHICLE
        if is_fluid:
            moves = likely_moves(network) / network.scenario.scale
            crossings = moves * len(self.book.legs) / len(self.book.lanes)
            part = min(part, max(crossings / _MOVES_OF_A_FLUID, _FINEST)) if crossings else part**2
        part = 2.0 ** math.floor(math.log2(max(part, vehicles / _MOST_UNITS)))
        return part if is_fluid else max(1, math.floor(part * network.scenario.scale))

    def new_frames(self) -> Frames:
        tallied = np.zeros(0, np.int64) if self.uses_log else self.links.reaction.copy()
        lanes, reactions = len(self.book.lanes), len(self.book.roles) - 1
        widths = [lanes, lanes, reactions, len(self.book.minors), len(tallied)]
        # Frames that lie far apart have many moves between them.
        seconds = max(1.0, self.network.scenario.duration / len(self.times))
        rows = int(np.clip(_VALUES_IN_FRAMES / sum(widths) / seconds, _FEWEST_ROWS, _MOST_ROWS))
        return Frames(self.times, tallied, *(np.zeros((rows, width)) for width in widths))

    def first_moves(self, counts: Floats | Ints) -> Records:
        """Those that put units on the road, for these counts in each lane."""
        lanes = self.book.lanes
        order = np.lexsort((-lanes["cell"], lanes["leg"]))
        units = np.diff(
            np.floor(np.cumsum(counts[order]) / self.book.state["size"] + 0.5), prepend=0
        )
        return self.placing(order[units > 0], units[units > 0])

    def placing(self, lanes: Ints, units: Any = 1) -> Records:
        """The moves that put numbered units into these lanes, each leg from its front."""
        moves = np.zeros(len(lanes), MOVE)
        moves["reaction"], moves["source"] = len(self.book.roles) - 1, OUTSIDE
        moves["target"], moves["units"], moves["unit"] = lanes, units, np.arange(len(lanes))
        return moves


class Survey:
    """The measures of one run. Its solver fills `frames`, and calls `take` before they wrap."""

    def __init__(self, plan: SurveyPlan, frames: Frames, first_moves: Records) -> None:
        self._plan, self.frames, self.taken = plan, frames, 0
        own = (_copied(array) for array in plan.book[SHARED_FIELDS:-1])
        self._book = Book._make([*plan.book[:SHARED_FIELDS], *own, np.zeros(plan.histogram_shape)])
        self._curves = None if plan.uses_log else Curves(plan.links, self._book)
        if len(first_moves):
            self._call(first_moves, 0, ends=False)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = copy(self)
        twin.frames = Frames._make([*self.frames[:2], *map(np.copy, self.frames[2:])])
        twin._book = Book._make(
            [*self._book[:SHARED_FIELDS], *map(_copied, self._book[SHARED_FIELDS:])]
        )
        twin._curves = deepcopy(self._curves, memo)
        return twin

    @property
    def is_complete(self) -> bool:
        return self.taken == len(self.frames.times)

    def take(self, frames_filled: int, log: Records = _NO_MOVES) -> None:
        """Book the frames since the last call, and the moves that have been logged since."""
        if self._curves is not None:
            first, count = self.taken % len(self.frames.counts), frames_filled - self.taken
            times = self.frames.times[self.taken : frames_filled]
            log = self._curves.moves(times, self.frames.tallies[first : first + count])
        self._call(log, frames_filled, ends=False)
        self.taken = frames_filled

    def values(self, choices: tuple[Ints, Ints] | None = None) -> Floats:
        """By place and measure. Call this once, when it is complete.

        `choices` holds the sorted numbers of the whole vehicles, and the turn that each will take.
        """
        if choices is not None:
            units = self._book.units[: self._book.state[0]["rows_used"]]
            present = np.flatnonzero(units["leg"] != NONE)
            units["choice"][present] = choices[1][choices[0].searchsorted(units["number"][present])]
        self._call(_NO_MOVES, self.taken, ends=True)
        if self._curves is not None:
            self._book.roles["passed"] = self._curves.passed
        return self._plan.totalling.values(self._book)

    def _call(self, moves: Records, last: int, ends: bool) -> None:
        self._make_room(moves, MOST_MISSED if ends else last - self.taken + 1)
        arguments = self._book, moves, self.frames, self._plan.is_sample, self.taken, last, ends
        compiled_for(kernel.take, *arguments)(*arguments)

    def _make_room(self, moves: Records, most_greens: int) -> None:
        book, state = self._book, self._book.state[0]
        units = state["present"] + int(moves["units"] @ (moves["source"] == OUTSIDE))
        greens = state["greens_used"] + most_greens * self._plan.gate_slots
        if units > len(book.units):
            what, remedy = "units for the measures to follow", "lower the demand or the scale"
            with self._plan.network.scenario.named_in_errors():
                size_limits.require_within(size_limits.VEHICLES, units, what, remedy)
            book = book._replace(
                units=_copied(book.units, units), visits=_copied(book.visits, units)
            )
        if greens > len(book.greens):
            book = book._replace(greens=_copied(book.greens, greens))
        self._book = book


def _copied(array: Any, needed: int = 0) -> Any:
    """With room to spare, if it needs more rows. Bytes are copied much faster than records."""
    rows = needed + needed // 2 if needed else len(array)
    longer = np.zeros((rows, *array.shape[1:]), array.dtype)
    longer.reshape(-1).view(np.uint8)[: array.nbytes] = array.reshape(-1).view(np.uint8)
    return longer
