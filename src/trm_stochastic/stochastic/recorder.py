"""Take down the state of the chain at the recording times."""

from typing import Any, NamedTuple

from trm_stochastic.arrays import Floats, Ints
from trm_stochastic.network.network import Gauges
from trm_stochastic.stochastic.chain import Chain
from trm_stochastic.stochastic.jit import kernel


class Recorder(NamedTuple):
    """Each worker has sums of its own. Being integers, they add up alike in any order."""

    times: Floats
    gauges: Gauges
    queue_count: Floats  # above this a cell adds to a queue
    readings: Floats  # replica, time, gauge
    counts: Any  # replica, time, cell; for as many replicas as are kept
    sums: Ints  # group, time, cell; replicas join the groups in turn
    sums_of_squares: Ints  # time, cell
    turn_sums: Ints  # time, turn
    turned: Ints  # replica, turn


@kernel
def record(chain: Chain, recorder: Recorder, replica: int, moment: int) -> None:
    sums = recorder.sums[replica % len(recorder.sums), moment]
    sums_of_squares = recorder.sums_of_squares[moment]
    for cell in range(len(sums)):
        sums[cell] += chain.units[cell]
        sums_of_squares[cell] += chain.units[cell] * chain.units[cell]
    if replica < len(recorder.counts):
        for cell in range(len(sums)):
            recorder.counts[replica, moment, cell] = chain.units[cell]
    for turn, reaction in enumerate(recorder.gauges.turns):
        recorder.turn_sums[moment, turn] += chain.reactions[reaction].fired
        recorder.turned[replica, turn] = chain.reactions[reaction].fired
    _read_gauges(chain, recorder, recorder.readings[replica, moment])


@kernel
def _read_gauges(chain: Chain, recorder: Recorder, row: Floats) -> None:
    column = 0
    start, reactions = recorder.gauges.counters
    for group in range(len(start) - 1):
        moves = 0
        for reaction in reactions[start[group] : start[group + 1]]:
            moves += chain.reactions[reaction].fired
        row[column] = moves
        column += 1
    start, cells = recorder.gauges.stocks
    for group in range(len(start) - 1):
        units = 0
        for cell in cells[start[group] : start[group + 1]]:
            units += chain.units[cell]
        row[column] = units
        column += 1
    start, cells = recorder.gauges.approaches
    for group in range(len(start) - 1):
        approach = cells[start[group] : start[group + 1]]
        row[column] = _queued_cells(chain.units, recorder.queue_count, approach)
        column += 1


@kernel
def _queued_cells(count: Ints, queue_count: Floats, approach: Ints) -> int:
    """The compiled form of `network.queues.queued_cells`."""
    excess, greatest, reach = 0.0, 0.0, 0
    for nearer, cell in enumerate(approach):
        excess += count[cell] - queue_count[cell]
        if excess > greatest:
            greatest, reach = excess, nearer + 1
    return reach
