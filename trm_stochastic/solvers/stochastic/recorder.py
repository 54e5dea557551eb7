"""Take down the state of the chain at the recording times, and in the frames of the measures."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from trm_stochastic.common.arrays import Bools, Floats, Groups, Ints, Records
from trm_stochastic.network.lanes import NONE
from trm_stochastic.network.network import Network
from trm_stochastic.network.queues import QUEUE_CELL, Exits, cell_table, exits_of
from trm_stochastic.solvers.jit import inlined, kernel, never_inline
from trm_stochastic.solvers.measuring.frames import Frames
from trm_stochastic.solvers.measuring.queue_length import crowding, queue_from
from trm_stochastic.solvers.stochastic.chain import Chain


class Meters(NamedTuple):
    """The gauges of a network, as the kernel reads them."""

    counters: Groups
    stocks: Groups
    heads: Ints  # the cell before each stop line
    cells: Records  # the `cell_table`
    exits: Groups  # this and the parts are those of `exits_of`
    parts: Floats
    turns: Ints  # the reaction of each
    is_true_turn: Bools  # for each reaction, whether it is a turn and not at a plain node
    scale: float

    @classmethod
    def of(cls, network: Network, is_measured: bool) -> "Meters":
        # A large network cannot spare the memory for tables that nothing reads.
        cells, exits = np.zeros(0, QUEUE_CELL), Exits(Groups.of([]), np.zeros(0))
        if is_measured or network.stop_lines:
            cells, exits = cell_table(network, is_fluid=False), exits_of(network)
        is_true_turn = np.zeros(len(network.reactions.law), bool)
        is_true_turn[network.true_turn_reactions] = True
        return cls(
            network.gauges.counted_reactions,
            Groups.of(network.gauges.stocked_cells),
            Groups.of([network.stretches.before_line]).members,
            cells,
            *exits,
            network.turn_reactions,
            is_true_turn,
            float(network.scenario.scale),
        )


class Recorder(NamedTuple):
    """For one batch of replicas. Being integers, the sums of batches add up alike in any order."""

    meters: Meters
    times: Floats
    frames: Frames
    readings: Floats  # replica, time, column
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
        units = chain.units[cell]
        sums[cell] += units
        squares[cell] += units * units
    if row < len(recorder.counts):
        counts = recorder.counts[row, moment]
        for cell in range(len(counts)):
            counts[cell] = chain.units[cell]
    turn_sums, turned = recorder.turn_sums[moment], recorder.turned[row]
    for turn in range(len(turned)):
        fired = chain.reactions[uint64(recorder.meters.turns[turn])].fired
        turn_sums[turn] += fired
        turned[turn] = fired
    _read_gauges(chain, recorder.meters, recorder.readings[row, moment])


@kernel
def _read_gauges(chain: Chain, meters: Meters, readings: Floats) -> None:
    never_inline()
    column = 0
    start, reactions = meters.counters
    for group in range(len(start) - 1):
        moves = 0
        for place in range(start[group], start[group + 1]):
            moves += chain.reactions[uint64(reactions[uint64(place)])].fired
        readings[column] = moves
        column += 1
    start, cells = meters.stocks
    for group in range(len(start) - 1):
        units = 0
        for place in range(start[group], start[group + 1]):
            units += chain.units[uint64(cells[uint64(place)])]
        readings[column] = units
        column += 1
    for line, head in enumerate(meters.heads):
        readings[column + line] = 0.0 if head == NONE else queue_length(chain, meters, head)


@inlined
def queue_length(chain: Chain, meters: Meters, head: int) -> float:
    start, reactions = meters.exits
    passing = 0.0
    for reaction in reactions[start[head] : start[head + 1]]:
        passing += meters.parts[reaction] * (chain.reactions[reaction].gain / meters.scale)
    return queue_from(meters.cells, chain.units, head, passing, 0.0).metres


@kernel
def fill_frame(chain: Chain, meters: Meters, frames: Frames, row: int) -> None:
    """Of the plain chain."""
    never_inline()
    counts, passing, factors = frames.counts[row], frames.passing[row], frames.factors[row]
    for cell, units in enumerate(chain.units):
        counts[cell], passing[cell] = units, 0.0
    fill_factors(chain, meters, factors)
    for reaction, factor in enumerate(factors):
        source = chain.details[reaction].source
        if source >= 0:
            passing[source] += meters.parts[reaction] * factor
    # The queue of a stretch does not look beyond its junction, so a jam there must show here.
    for reaction in meters.turns:
        source, target = chain.details[reaction].source, chain.details[reaction].target
        if meters.is_true_turn[reaction]:
            blocked = crowding(meters.cells[target], counts[target])
            passing[source] = max(
                passing[source] - meters.parts[reaction] * factors[reaction] * blocked, 0.0
            )
    for column, reaction in enumerate(frames.tallied):
        frames.tallies[row, column] = chain.reactions[reaction].fired


@inlined
def fill_factors(chain: Chain, meters: Meters, factors: Floats) -> None:
    for reaction in range(len(factors)):
        factors[reaction] = chain.reactions[reaction].gain / meters.scale
