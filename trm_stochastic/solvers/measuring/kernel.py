"""Take moves and frames in the order of their times. Python calls only `take`."""

import math

from trm_stochastic.common.arrays import Bools, Floats, Records
from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import entry_point, inlined
from trm_stochastic.solvers.measuring import delays, greens, histograms
from trm_stochastic.solvers.measuring.book import DELAYS, METRES, VEHICLES, Book, weight_at
from trm_stochastic.solvers.measuring.frames import Frames
from trm_stochastic.solvers.measuring.standing import book_queues


@entry_point
def take(
    book: Book,
    moves: Records,
    frames: Frames,
    is_sample: Bools,
    first: int,
    last: int,
    ends: bool,
) -> None:
    """The moves, and the frames from `first` to the one before `last`. With `ends`, close the book.

    Frames that are no samples only mark the edges of the window.
    """
    frame = first
    for number in range(len(moves) + 1):
        time = moves[number].time if number < len(moves) else math.inf
        while frame < last and frames.times[frame] < time:
            if is_sample[frame]:
                row, now = frame % len(frames.counts), frames.times[frame]
                _follow_controls(book, frames.factors[row], frames.yielding[row], now)
                _note_blocking(book, frames, row, now)
                book_queues(book, frames.counts[row], frames.passing[row], now)
            frame += 1
        if number < len(moves):
            delays.follow(book, moves[number])
    if ends:
        _close(book, frames.counts[(last - 1) % len(frames.counts)])


@inlined
def _follow_controls(book: Book, factors: Floats, yielding: Floats, now: float) -> None:
    for reaction in book.gates:
        role = book.roles[reaction]
        if factors[reaction] > 0:
            if not role.is_open:
                greens.open_gate(book, role, now)
            role.gives_way = role.minor != NONE and yielding[role.minor] < 1
        elif role.is_open or math.isinf(role.closed_at):
            greens.close_gate(book, role, now)
    for reaction, factor in enumerate(factors):
        if factor != 1:
            role = book.roles[reaction]
            role.closed += weight_at(book, now, role.broken) * (1 - factor)
    for column, reaction in enumerate(book.minors):
        role = book.roles[reaction]
        role.closed += (
            weight_at(book, now, role.broken) * factors[reaction] * (1 - yielding[column])
        )


@inlined
def _note_blocking(book: Book, frames: Frames, row: int, now: float) -> None:
    for column, reaction in enumerate(book.minors):
        role = book.roles[reaction]
        weight = weight_at(book, now, role.broken) * frames.factors[row, reaction]
        role.green += weight
        if frames.yielding[row, column] == 0:
            occupied = min(frames.counts[row, role.lane] / role.lane_count, 1.0)
            role.blocking += weight * occupied * (1 - frames.passing[row, role.lane])


@inlined
def _close(book: Book, counts: Floats) -> None:
    for reaction in book.gates:
        greens.add_missed_greens(book, book.roles[reaction], book.state[0].end)
    for leg in book.legs:
        delays.book_unfinished(book, leg, counts)
    for index, place in enumerate(book.places):
        for kind in (DELAYS, METRES, VEHICLES):
            total = place.arrived if kind == DELAYS else place.frames
            histograms.find_percentile(book, index, kind, total)
