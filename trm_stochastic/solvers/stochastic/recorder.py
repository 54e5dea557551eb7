"""Take down the state of the chain at the recording times."""

from typing import Any, NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups, Ints
from trm_stochastic.network.gauges import Gauges
from trm_stochastic.solvers.stochastic.chain import Chain
from trm_stochastic.solvers.stochastic.jit import inlined, kernel, never_inline


class Series(NamedTuple):
    """Gauges as the kernel reads them, with room for their readings."""

    times: Floats
    counters: Groups
    weights: Floats  # for each member of the counters
    stocks: Groups
    approaches: Groups
    reads_queued: bool
    readings: Floats  # replica, time, column

    @classmethod
    def of(cls, times: Floats, gauges: Gauges) -> "Series":
        """With room for no replica yet."""
        return cls(
            times,
            gauges.counted_reactions,
            gauges.counted_weights,
            Groups.of(gauges.stocked_cells),
            Groups.of(gauges.approaches),
            gauges.reads_queued,
            np.zeros((0, len(times), gauges.width)),
        )

    def with_room(self, replicas: int) -> "Series":
        return self._replace(readings=np.zeros((replicas, *self.readings.shape[1:])))


class Recorder(NamedTuple):
    """For one batch of replicas. Being integers, the sums of batches add up alike in any order."""

    records: Series
    probes: Series  # more frequent, for the measures
    queue_count: Floats  # above this a cell adds to a queue
    turns: Ints  # the reaction of each
    counts: Any  # replica, time, cell; for as many replicas as are kept
    sums: Ints  # time, cell
    squares: Ints
    turn_sums: Ints  # time, turn
    turned: Ints  # replica, turn
    first_passage: Floats  # replica, watch


@inlined
def record(chain: Chain, recorder: Recorder, row: int, moment: int) -> None:
    sums, squares = recorder.sums[moment], recorder.squares[moment]
    for cell in range(len(sums)):
        sums[cell] += chain.units[cell]
        squares[cell] += chain.units[cell] * chain.units[cell]
    if row < len(recorder.counts):
        for cell in range(len(sums)):
            recorder.counts[row, moment, cell] = chain.units[cell]
    for turn, reaction in enumerate(recorder.turns):
        recorder.turn_sums[moment, turn] += chain.reactions[reaction].fired
        recorder.turned[row, turn] = chain.reactions[reaction].fired
    read_gauges(chain, recorder.records, recorder.queue_count, row, moment)


@kernel
def read_gauges(chain: Chain, series: Series, queue_count: Floats, row: int, moment: int) -> None:
    never_inline()
    readings, column = series.readings[row, moment], 0
    start, reactions = series.counters
    for group in range(len(start) - 1):
        moves = 0.0
        for place in range(start[group], start[group + 1]):
            moves += series.weights[place] * chain.reactions[reactions[place]].fired
        readings[column] = moves
        column += 1
    start, cells = series.stocks
    for group in range(len(start) - 1):
        units = 0
        for cell in cells[start[group] : start[group + 1]]:
            units += chain.units[cell]
        readings[column] = units
        column += 1
    start, cells = series.approaches
    for group in range(len(start) - 1):
        approach = cells[start[group] : start[group + 1]]
        readings[column], queued = _queue(chain.units, queue_count, approach)
        if series.reads_queued:
            readings[column + len(start) - 1] = queued
        column += 1


@inlined
def _queue(count: Ints, queue_count: Floats, approach: Ints) -> tuple[int, int]:
    """The compiled form of `network.queues.queued_cells`, and the units in those cells."""
    excess, greatest, reach, units, queued = 0.0, 0.0, 0, 0, 0
    for nearer, cell in enumerate(approach):
        excess += count[cell] - queue_count[cell]
        units += count[cell]
        if excess > greatest:
            greatest, reach, queued = excess, nearer + 1, units
    return reach, queued
