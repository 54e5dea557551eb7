"""Follow each unit from leg to leg, and book what it loses in each place."""

import math
from typing import Any

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.measuring import greens, histograms
from trm_stochastic.solvers.measuring.book import (
    DELAYS,
    NETWORK,
    ROAD,
    STRETCH,
    Book,
    weight_at,
    weight_of_arrival,
)
from trm_stochastic.solvers.measuring.legs import join, new_unit, release, take_out


@inlined
def follow(book: Book, move: Any) -> None:
    role, now = book.roles[move.reaction], move.time
    has_moved = move.source >= 0 and move.target != move.source
    if has_moved and move.target == book.lanes[move.source].ahead:  # so it stays in its leg
        return
    if role.is_gate:
        greens.note_crossing(book, role, now)
    weight = weight_at(book, now, role.broken)
    role.passed += move.units * weight
    for _ in range(move.units):
        if move.source < 0:
            row = new_unit(book, move.unit)
        else:
            leg = book.lanes[move.source].leg
            row = take_out(book, leg, move.unit)
            if row == NONE:  # which the rounding of a fluid can cause
                continue
            book.legs[leg].left += weight
            # It spends this on the road ahead, but owes it to the place that it leaves.
            book.units[row].free_time -= role.lost_time
            _leave(book, move, row, book.legs[leg].road_place, weight)
        if move.target < 0:
            release(book, row)
        else:
            _enter(book, move, row)


@inlined
def _leave(book: Book, move: Any, row: int, road_place: int, weight: float) -> None:
    role, lost = book.roles[move.reaction], move.time - book.units[row].free_time
    _cross(book, role, row, road_place, lost, 1.0, weight)
    if road_place != NONE and (role.ends_road or move.target < 0):
        _book(book, road_place, book.visits[row, ROAD], lost, 0, 1.0, weight)
    if move.target < 0:
        _book(book, len(book.places) - 1, book.visits[row, NETWORK], lost, 0, 1.0, weight)


@inlined
def _enter(book: Book, move: Any, row: int) -> None:
    role, unit, lane = book.roles[move.reaction], book.units[row], book.lanes[move.target]
    leg, is_new = book.legs[lane.leg], move.source < 0
    weight = weight_of_arrival(book, move.time, leg.broken)
    for scope, begins in ((NETWORK, False), (ROAD, role.ends_road), (STRETCH, role.ends_stretch)):
        if begins or is_new:
            visit = book.visits[row, scope]
            visit.began, visit.lost = move.time, move.time - unit.free_time
            visit.stops, visit.weight = 0.0, weight
    if role.ends_stretch:
        unit.has_stopped = False
        # If the queue of this stretch reached back to it, it has stood in that since its own green.
        was_reached = book.lanes[lane.cell].lined_at >= unit.queued_at
        unit.queued_at = max(unit.queued_at, role.opened_at) if was_reached else math.inf
    if move.reaction < len(book.roles) - 1:
        leg.entered += weight_at(book, move.time, leg.broken)
    unit.free_time += role.own_time + lane.to_go
    join(book, lane.leg, row)


@inlined
def _cross(
    book: Book, role: Any, row: int, road_place: int, lost: float, share: float, leaving: float
) -> None:
    """Book a share of a unit in the places that this reaction ends."""
    visits, queued_at, failed = book.visits[row], book.units[row].queued_at, 0
    if role.is_gate and math.isfinite(queued_at):
        # It has stopped once more for each green in which its queue moved up.
        failed, on_road = greens.leave_over(book, role, queued_at, share, visits[ROAD].began)
        visits[NETWORK].stops += share * failed
        visits[ROAD].stops += share * on_road * (role.road_place == road_place)
    role.volume += share * visits[STRETCH].weight
    for slot in book.slots[role.first_slot : role.last_slot]:
        _book(book, slot.place, visits[STRETCH], lost, failed, share, leaving)


@inlined
def _book(
    book: Book, index: int, visit: Any, lost: float, more_stops: int, share: float, leaving: float
) -> None:
    """`leaving` is the weight of the instant at which it leaves, or NaN if it has not left."""
    place = book.places[index]
    delay, weight = lost - visit.lost, share * visit.weight
    if not math.isnan(leaving):
        place.finished += leaving
        place.finished_delay += leaving * delay
    elif weight > 0:
        place.unfinished += share
    if weight > 0:
        place.arrived += weight
        place.delay += weight * delay
        place.stops += weight * (visit.stops + more_stops)
        histograms.add(book, index, DELAYS, delay, weight)


@inlined
def book_unfinished(book: Book, leg: Any, counts: Any) -> None:
    """Each has lost the time so far, less the free time of the cells that it has passed."""
    size, content, lane = book.state[0].size, 0.0, leg.head
    while lane != NONE:
        content, lane = content + counts[lane], book.lanes[lane].back
    # The rounding of a fluid can leave a unit behind that stands for nothing.
    position = (0.5 + min(math.floor(content / size + 0.5) - leg.count, 0)) * size
    row, lane, reach = leg.front, leg.head, counts[leg.head]
    while row != NONE:
        while position > reach and book.lanes[lane].back != NONE:
            lane = book.lanes[lane].back
            reach += counts[lane]
        if position > 0:
            passed = book.units[row].free_time - book.lanes[lane].to_go
            _book_one_unfinished(book, leg, row, book.state[0].end - passed)
        row, position = book.units[row].behind, position + size


@inlined
def _book_one_unfinished(book: Book, leg: Any, row: int, lost: float) -> None:
    unit = book.units[row]
    for prospect in book.prospects[leg.first_prospect : leg.last_prospect]:
        share = prospect.share
        if prospect.is_choice and unit.choice != NONE:
            share = 1.0 if unit.choice == prospect.reaction else 0.0
        if share > 0:
            _cross(book, book.roles[prospect.reaction], row, leg.road_place, lost, share, math.nan)
    if leg.road_place != NONE:
        _book(book, leg.road_place, book.visits[row, ROAD], lost, 0, 1.0, math.nan)
    _book(book, len(book.places) - 1, book.visits[row, NETWORK], lost, 0, 1.0, math.nan)
