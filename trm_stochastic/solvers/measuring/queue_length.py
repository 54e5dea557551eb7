"""The length of a queue, by one definition for counts and for densities.

A cell is taken to hold a standing part at the jam density, and a moving part at the density of the
flow that enters or leaves it. So the back of a queue can lie anywhere within a cell.
"""

from typing import Any, NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints, Records
from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import compiled_for, entry_point, inlined

# Chance makes clusters of up to this many times the scatter of a cell.
_CHANCE = 1.5
# A queue does not reach across a gap that lacks as many vehicles as this much road carries.
_LONGEST_GAP = 100.0
# No queue is thinner than this share of standing traffic, and a few units more.
_THINNEST, _UNITS_BY_CHANCE = 0.15, 1.5


class Queue(NamedTuple):
    tail: int  # the cell that holds its back, or NONE
    part: float  # of that cell, which it covers
    metres: float
    standing: float  # as a count


@inlined
def crowding(cell: Any, count: float) -> float:
    """How far the count is on its way from flowing to full, from 0 to 1."""
    low = min(cell.flowing, cell.room - cell.grain)
    return float(min(max((count - low) / (cell.room - low), 0.0), 1.0))


@inlined
def standing_share(cells: Records, counts: Any, index: int, passing: float) -> float:
    """Of a cell's length, if the share `passing` of its capacity can leave it."""
    cell, count = cells[index], counts[index]
    moving = passing * cell.flowing
    if count <= moving:
        return 0.0
    coming = min(counts[cell.behind] * cell.behind_part, (1 - crowding(cell, count)) * cell.flowing)
    if passing == 0:  # then one unit stands for sure
        coming = min(coming, count - cell.grain)
    moving = max(moving, coming)
    return float(min((count - moving) / (cell.room - moving), 1.0)) if count > moving else 0.0


@inlined
def queue_from(cells: Records, counts: Any, head: int, passing: float, known: float) -> Queue:
    """The queue that begins at the end of the cell `head`, and was `known` metres long just now.

    It reaches back to where the road from there holds the most vehicles beyond its critical count.
    So a chance gap does not cut it short. Beyond a gap and its known length, a cluster must be too
    large for chance, or a platoon that nears the queue would count as a part of it.
    """
    found, most = Queue(NONE, 0.0, 0.0, 0.0), 0.0
    index, excess, metres, standing, ahead = head, 0.0, 0.0, 0.0, 1.0
    cluster, is_joined = 0.0, True
    while index != NONE:
        cell, share = cells[index], standing_share(cells, counts, index, passing)
        standing += share * cell.room
        cluster = cluster + share * cell.room if share > 0 else 0.0
        is_jam = cluster > _CHANCE * cell.scatter and share > _THINNEST / 2
        is_joined = share > 0 and (is_joined or metres < known or is_jam)
        gain = share * (cell.room - cell.critical)
        if is_joined and excess + gain > most:
            most, part = excess + gain, _covered_part(cell, share, ahead)
            found = Queue(index, part, metres + part * cell.length, standing)
        excess += counts[index] - cell.critical
        if excess < most - cell.critical * (1 + _LONGEST_GAP / cell.length):
            break
        metres, ahead = metres + cell.length, crowding(cell, counts[index])
        index, passing = cell.behind, 1 - ahead
    return found


@inlined
def _covered_part(cell: Any, share: float, ahead: float) -> float:
    """The back of a queue is as dense as the cell ahead."""
    thinnest = _THINNEST + _UNITS_BY_CHANCE * cell.grain / (cell.room - cell.critical)
    part = share / min(max(ahead, thinnest), 1.0)
    # A density only ever nears that of the queue, so a cell is full once no vehicle has room.
    is_full = part > 0.75 and (1 - part) * cell.length < cell.spacing / 2
    return 1.0 if is_full else float(part)


def queue_lengths(cells: Records, counts: Floats | Ints, heads: Ints, passing: Floats) -> Floats:
    """In metres, for each row of `counts` and each head. `passing` has the shape of the result."""
    metres = np.zeros((len(counts), len(heads)))
    if metres.size:
        # The kernel takes one type of array.
        rows = [np.require(each, float, ["C", "W"]) for each in (counts, passing)]
        arguments = cells, rows[0], np.array(heads, np.int64), rows[1], metres
        compiled_for(_fill_lengths, *arguments)(*arguments)
    return metres


@entry_point
def _fill_lengths(
    cells: Records, counts: Floats, heads: Ints, passing: Floats, metres: Floats
) -> None:
    for row in range(len(counts)):
        for line, head in enumerate(heads):
            metres[row, line] = queue_from(cells, counts[row], head, passing[row, line], 0.0).metres
