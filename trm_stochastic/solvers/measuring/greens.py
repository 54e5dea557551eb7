"""The greens of each stop line, and the vehicles that each has left over."""

import math
from typing import Any

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.measuring.book import Book, weight_at

# A red that lasts this many times as long as a cycle, or as any red before it, has missed greens.
_OVERDUE = 2
MOST_MISSED = 64


@inlined
def open_gate(book: Book, role: Any, time: float) -> None:
    role.is_open, role.opened_at = True, time
    if math.isfinite(role.closed_at):  # or else the run began with it, and it is not whole
        role.longest_red = max(role.longest_red, time - role.closed_at)
        _add_green(book, role, time, False)


@inlined
def note_crossing(book: Book, role: Any, time: float) -> None:
    if not role.is_open:  # since the last frame
        open_gate(book, role, time)
    green = book.slots[role.first_slot].green
    if green != NONE:
        book.greens[book.greens[green].cycle].has_served = True


@inlined
def close_gate(book: Book, role: Any, time: float) -> None:
    if role.is_open and role.gives_way:
        role.permitted_ends += weight_at(book, time, role.broken)
    role.is_open, role.closed_at = False, time
    _end_green(book, role)
    for slot in book.slots[role.first_slot : role.last_slot]:
        book.places[slot.place].furthest = 0.0


@inlined
def add_missed_greens(book: Book, role: Any, end: float) -> None:
    """A stop line that is no longer served fails the cycles that it should have had."""
    red = end - role.closed_at
    if role.is_open or not red > _OVERDUE * max(role.cycle, role.longest_red):
        return
    missed = min(int(red / role.cycle), MOST_MISSED)
    for number in range(1, missed + 1):
        _add_green(book, role, role.closed_at + red * number / missed, True)
        _end_green(book, role)


@inlined
def leave_over(
    book: Book, role: Any, queued_at: float, share: float, since: float
) -> tuple[int, int]:
    """Note a share of a unit that the greens since it queued have not served.

    Returns in how many of those its queue moved up, and how many of these began after `since`.
    """
    greens, moved, recent = book.greens, 0, 0
    for number in range(role.first_slot, role.last_slot):
        index = book.slots[number].green
        if role.is_open and index != NONE:
            index = greens[index].earlier
        while index != NONE and greens[index].start > queued_at:
            green, cycle = greens[index], greens[greens[index].cycle]
            if not green.is_missed or green.start > queued_at + role.cycle:
                cycle.left_over += share
            # The first slot is that of the approach.
            if number == role.first_slot and cycle.has_served and not green.is_missed:
                moved, recent = moved + 1, recent + (green.start > since)
            index = green.earlier
    return moved, recent


@inlined
def _add_green(book: Book, role: Any, time: float, is_missed: bool) -> None:
    """A place begins a new cycle when one of its crossings has its second green in the old one."""
    state = book.state[0]
    for slot in book.slots[role.first_slot : role.last_slot]:
        place, green = book.places[slot.place], book.greens[state.greens_used]
        is_second = slot.green != NONE and book.greens[slot.green].cycle == place.cycle
        if is_second or place.cycle == NONE:
            place.cycle = state.greens_used
        green.start, green.earlier, green.cycle = time, slot.green, place.cycle
        green.place, green.left_over, green.furthest = slot.place, 0.0, 0.0
        green.has_ended, green.has_served, green.is_missed = False, False, is_missed
        slot.green = state.greens_used
        state.greens_used += 1


@inlined
def _end_green(book: Book, role: Any) -> None:
    for slot in book.slots[role.first_slot : role.last_slot]:
        if slot.green != NONE:
            cycle = book.greens[book.greens[slot.green].cycle]
            cycle.has_ended = True
            cycle.furthest = max(cycle.furthest, book.places[slot.place].furthest)
