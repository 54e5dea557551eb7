"""Keep the units of each leg in their order, and mark those that stand in a queue."""

import math

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.measuring.book import QUEUED, Book


@inlined
def new_unit(book: Book, number: int) -> int:
    """Returns its row."""
    state = book.state[0]
    row: int = state.free_row
    if row == NONE:
        row = state.rows_used
        state.rows_used += 1
    else:
        state.free_row = book.units[row].behind
    state.present += 1
    unit = book.units[row]
    unit.number, unit.choice, unit.free_time = number, NONE, 0.0
    unit.has_stopped, unit.queued_at = False, math.inf
    return row


@inlined
def release(book: Book, row: int) -> None:
    state, unit = book.state[0], book.units[row]
    unit.leg, unit.behind, state.free_row = NONE, state.free_row, row
    state.present -= 1


@inlined
def join(book: Book, index: int, row: int) -> None:
    leg, unit = book.legs[index], book.units[row]
    if leg.count == 0:
        leg.front = row
    else:
        book.units[leg.back].behind = row
    for marked in book.marked[index]:
        if marked.count == leg.count:
            marked.next = row
    leg.back, unit.behind, unit.leg = row, NONE, index
    leg.count += 1


@inlined
def take_out(book: Book, index: int, number: int) -> int:
    """The row of the unit with this number, or of the first if moves name none. NONE if none."""
    leg, units = book.legs[index], book.units
    row: int = leg.front
    ahead, rank = NONE, 0
    while row != NONE and book.state[0].names_units and units[row].number != number:
        ahead, row, rank = row, units[row].behind, rank + 1
    if row == NONE:
        return row
    if ahead == NONE:
        leg.front = units[row].behind
    else:
        units[ahead].behind = units[row].behind
    if leg.back == row:
        leg.back = ahead
    leg.count -= 1
    for marked in book.marked[index]:
        if rank < marked.count:
            marked.count -= 1
        elif rank == marked.count:
            marked.next = units[row].behind
    return row


@inlined
def mark(book: Book, index: int, kind: int, first: float, last: float, now: float) -> None:
    """Mark the units of a leg that lie between two counts from its front."""
    marked, size = book.marked[index, kind], book.state[0].size
    row, rank = marked.next, marked.count
    while row != NONE and (rank + 0.5) * size <= last:
        unit = book.units[row]
        if (rank + 0.5) * size > first:
            for visit in book.visits[row]:
                visit.stops += not unit.has_stopped
            unit.has_stopped = True
            if kind == QUEUED:
                unit.queued_at = min(unit.queued_at, now)
            if rank == marked.count:
                marked.count, marked.next = rank + 1, unit.behind
        row, rank = unit.behind, rank + 1
