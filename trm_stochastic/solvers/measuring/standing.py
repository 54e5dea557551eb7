"""Find the queues of one frame, and book them in the places on which they lie."""

from typing import Any

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.measuring import histograms
from trm_stochastic.solvers.measuring.book import (
    METRES,
    QUEUED,
    STOPPED,
    VEHICLES,
    Book,
    weight_at,
)
from trm_stochastic.solvers.measuring.legs import mark
from trm_stochastic.solvers.measuring.queue_length import (
    Queue,
    crowding,
    queue_from,
    standing_share,
)

# Traffic is held where less than this share of the capacity may pass.
_HELD = 0.5
# A cluster that nothing holds is a queue if it is this many times as large as those of chance.
_BEYOND_CHANCE = 5.0


@inlined
def book_queues(book: Book, counts: Floats, passing: Floats, now: float) -> None:
    cells, state = book.cells, book.state[0]
    for head in book.heads:
        lane, own, share = head, book.lanes[head], _passing(book, counts, passing, head)
        # The front of a queue dissolves at green, while its back still stands.
        is_at_line = own.ends_at_line and (own.held_at == state.last_frame or share < _HELD)
        while lane != NONE:
            if is_at_line or counts[lane] > share * cells[lane].flowing:
                lane = _book_queue_from(book, counts, share, lane, lane == head, now)
            lane = cells[lane].behind
            is_at_line, share = False, passing[lane]
    for lane in range(state.first_waiting, state.last_waiting):
        if counts[lane] > 0:
            _book_waiting(book, counts, _passing(book, counts, passing, lane), lane, now)
    state.last_frame = now
    for index, place in enumerate(book.places):
        if place.vehicles_now + place.metres_now > 0:
            _add_frame(book, index, weight_at(book, now, place.broken))


@inlined
def _add_frame(book: Book, index: int, weight: float) -> None:
    place = book.places[index]
    place.furthest = max(place.furthest, place.metres_now)
    if weight > 0:
        place.metres += weight * place.metres_now
        place.vehicles += weight * place.vehicles_now
        place.has_spilled |= place.spills_now
        histograms.add(book, index, METRES, place.metres_now, weight)
        histograms.add(book, index, VEHICLES, place.vehicles_now, weight)
    place.metres_now, place.vehicles_now, place.spills_now = 0.0, 0.0, False


@inlined
def _passing(book: Book, counts: Floats, passing: Floats, index: int) -> float:
    """A light or an entry passes no more than a queue just ahead of it takes."""
    ahead = book.lanes[index].feeds
    if ahead == NONE or book.lanes[ahead].covered_at < book.state[0].last_frame:
        return float(passing[index])
    return min(float(passing[index]), 1 - crowding(book.cells[ahead], counts[ahead]))


@inlined
def _book_queue_from(
    book: Book, counts: Floats, passing: float, head: int, ends_stretch: bool, now: float
) -> int:
    """Returns the last lane that has been dealt with."""
    lane = book.lanes[head]
    has_stood = lane.held_at == book.state[0].last_frame
    queue = queue_from(book.cells, counts, head, passing, has_stood * lane.held_metres)
    is_large = queue.standing > _BEYOND_CHANCE * book.cells[head].scatter
    if queue.tail == NONE or not (is_large or has_stood or passing < _HELD):
        return head
    lane.held_at, lane.held_metres = now, queue.metres
    if ends_stretch and counts[head] > book.cells[head].flowing:
        leg = book.legs[lane.leg]
        for prospect in book.prospects[leg.first_prospect : leg.last_prospect]:
            ahead = book.roles[prospect.reaction].free_into
            if ahead != NONE and prospect.share > 0:
                book.lanes[ahead].pressed_at = now
    queue = _whole_if_pressed(book, counts, queue)
    _cover(book, counts, passing, head, queue, QUEUED if ends_stretch else STOPPED, now)
    return queue.tail


@inlined
def _whole_if_pressed(book: Book, counts: Floats, queue: Queue) -> Queue:
    """A long cell holds traffic back before it is full. The queue has then reached beyond it."""
    cell, lane = book.cells[queue.tail], book.lanes[book.lanes[queue.tail].cell]
    is_pressed = cell.behind == NONE and lane.pressed_at >= book.state[0].last_frame
    if not (is_pressed and counts[queue.tail] > cell.flowing):
        return queue
    return Queue(queue.tail, 1.0, queue.metres + (1 - queue.part) * cell.length, queue.standing)


@inlined
def _cover(
    book: Book, counts: Floats, passing: float, head: int, queue: Queue, kind: int, now: float
) -> None:
    cells, index, metres = book.cells, head, queue.metres
    is_whole = queue.part == 1 and cells[queue.tail].behind == NONE
    # The counts from the front of the present leg to the queue, and to the end of this lane.
    first = reach = _count_ahead(book, counts, head)
    while True:
        lane, is_tail = book.lanes[index], index == queue.tail
        is_covered = not is_tail or queue.part == 1
        standing = min(
            standing_share(cells, counts, index, passing) * cells[index].room, counts[index]
        )
        _count_standing(book, lane, standing, now)
        for reader in book.lists[lane.first_reader : lane.last_reader]:
            _extend(book.places[reader], metres, is_whole)
        road_place = book.legs[lane.leg].road_place
        if road_place != NONE:
            _extend(
                book.places[road_place], min(metres, lane.depth), is_covered and lane.starts_road
            )
        if is_covered:
            book.lanes[lane.cell].covered_at = now
            if kind == QUEUED:
                book.lanes[lane.cell].lined_at = now
        reach += counts[index] if is_covered else standing
        if is_tail or lane.back == NONE:
            mark(book, lane.leg, kind, first, reach, now)
            first = reach = 0.0
        if is_tail:
            return
        metres, passing = metres - cells[index].length, 1 - crowding(cells[index], counts[index])
        index = cells[index].behind


@inlined
def _count_ahead(book: Book, counts: Floats, index: int) -> float:
    """In the same leg."""
    count = 0.0
    while book.lanes[index].ahead != index:
        index = book.lanes[index].ahead
        count += counts[index]
    return count


@inlined
def _extend(place: Any, metres: float, spills: bool) -> None:
    place.metres_now = max(place.metres_now, metres)
    place.spills_now |= spills


@inlined
def _count_standing(book: Book, lane: Any, standing: float, now: float) -> None:
    """Once in a frame, though the queues of two lanes may both reach back to it."""
    if lane.counted_at < now:
        lane.counted_at = now
        for holder in book.lists[lane.first_holder : lane.last_holder]:
            book.places[holder].vehicles_now += standing / book.state[0].scale


@inlined
def _book_waiting(book: Book, counts: Floats, passing: float, index: int, now: float) -> None:
    lane, cell = book.lanes[index], book.cells[index]
    standing = counts[index] - passing * cell.flowing
    is_reached = book.lanes[lane.feeds].lined_at == now and not lane.ends_at_line
    is_held = is_reached or passing < _HELD or lane.held_at == book.state[0].last_frame
    if standing > (0 if is_held else _BEYOND_CHANCE * cell.scatter):
        lane.held_at = now
        if counts[index] > cell.flowing and not lane.ends_at_line:
            book.lanes[lane.feeds].pressed_at = now
        _count_standing(book, lane, standing, now)
        kind = QUEUED if is_reached or lane.ends_at_line else STOPPED
        mark(book, lane.leg, kind, 0.0, standing, now)
