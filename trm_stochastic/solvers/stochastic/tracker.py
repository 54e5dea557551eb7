"""Give the units an identity. They leave a cell in the order in which they entered it.

Cells in a row with no way in or out between them then act as one queue, here called a *leg*. So
only the moves from one leg to another are logged, and the sampler draws nothing for the tracker.
"""

from typing import NamedTuple

import numpy as np

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Bools, Floats, Ints, Records
from trm_stochastic.network.network import OUTSIDE, Network
from trm_stochastic.results.trips import PASSAGE, TRIP, Trips
from trm_stochastic.solvers.stochastic.chain import MOVE
from trm_stochastic.solvers.stochastic.jit import bound, entry_point, inlined

_NONE = -1
_UNIT = np.dtype([*TRIP.descr, ("behind", "i8"), ("passage", "i8")])
_LEG = np.dtype([("front", "i8"), ("back", "i8"), ("first_cell", "i8"), ("last_cell", "i8")])
# Routes form a tree: each is an earlier one and one more road. Entry 0 is the empty route.
_ROUTE = np.dtype([("road", "i8"), ("earlier", "i8"), ("child", "i8"), ("sibling", "i8")])
_USED = np.dtype([("units", "i8"), ("routes", "i8"), ("passages", "i8")])


class Cuts(NamedTuple):
    is_cut: Bools  # this and the next three have an entry for each reaction
    leaves: Ints  # a leg, or OUTSIDE
    enters: Ints
    onto: Ints  # the road that it adds to a route, if any
    leg: Ints  # this and the next two have an entry for each cell
    road: Ints  # none for a waiting cell
    free_time: Floats  # to the end of its leg


def cuts(network: Network) -> Cuts:
    links, cells, road_cells = network.reactions, network.cells, network.road_cells
    road = np.where(np.arange(len(cells.road)) < road_cells, cells.road, _NONE)
    ways_out, ways_in = (np.bincount(ends + 1, minlength=len(road) + 2) for ends in links[:2])
    own = np.arange(road_cells)
    goes_on = (links.target[own] == own + 1) & (ways_out[own + 1] == 1) & (ways_in[own + 2] == 1)
    goes_on[network.first_cell[1:] - 1] = False
    is_cut, is_last = np.ones(len(links.law), bool), np.ones(len(road), bool)
    is_cut[own] = is_last[own] = ~goes_on
    leg = np.cumsum(is_last) - is_last
    to_go = np.flatnonzero(is_last)[leg] - np.arange(len(road)) + 1

    is_new = (road[links.source] != road[links.target]) | (links.source == OUTSIDE)
    is_new[network.turn_reactions] = True
    onto = np.where(is_new & (links.target != OUTSIDE), road[links.target], _NONE)
    leaves, enters = (np.append(leg, OUTSIDE)[ends] for ends in links[:2])
    free_time = to_go * cells.length / network.diagrams.free_speed[cells.road]
    return Cuts(is_cut, leaves, enters, onto, leg, road, free_time)


class _Books(NamedTuple):
    units: Records
    routes: Records
    passages: Records
    legs: Records
    used: Records


class Tracker:
    """Follows one replica. Units are numbered as they arrive, after those that start on a road."""

    def __init__(self, cuts: Cuts, counts: Ints, keeps_passages: bool = False) -> None:
        self._cuts, self._keeps_passages = cuts, keeps_passages
        legs = np.full(cuts.leg[-1] + 1, _NONE, _LEG)
        legs["first_cell"] = np.searchsorted(cuts.leg, np.arange(len(legs)))
        legs["last_cell"] = np.append(legs["first_cell"][1:], len(cuts.leg)) - 1
        empty = np.zeros(0, _UNIT), np.full(1, _NONE, _ROUTE), np.zeros(0, PASSAGE)
        self._books = _Books(*empty, legs, np.array([(0, 1, 0)], _USED))
        self._follow = bound(_follow, cuts, self._books, counts, _NO_MOVES)
        self._make_room(int(counts.sum()), int(counts.sum()))
        self._follow(cuts, self._books, counts, _NO_MOVES)

    @property
    def unit_count(self) -> int:
        return int(self._books.used[0]["units"])

    def has_left(self, unit: int) -> bool:
        return unit < self.unit_count and not np.isnan(self._books.units["exited"][unit])

    def follow(self, moves: Records) -> None:
        arriving = moves["units"] @ (self._cuts.leaves[moves["reaction"]] == OUTSIDE)
        self._make_room(int(arriving), int(arriving) + len(moves))
        self._follow(self._cuts, self._books, self._cuts.leg[:0], moves)

    def trips(self, replica: int, road_names: list[str]) -> Trips:
        units = self._books.units[: self.unit_count]
        rows = np.empty(len(units), TRIP)
        rows[:] = units[list(TRIP.names or ())]
        taken = np.flatnonzero(np.bincount(rows["route"]))
        rows["replica"], rows["route"] = replica, np.searchsorted(taken, rows["route"])
        routes = self._books.routes[: self._books.used[0]["routes"]]
        names = [""]
        for road, earlier in routes[["road", "earlier"]][1:].tolist():
            names.append(f"{names[earlier]} -> {road_names[road]}" if earlier else road_names[road])
        return Trips(rows, [names[route] for route in taken])

    def passages(self) -> Records:
        return self._books.passages[: self._books.used[0]["passages"]]

    def _make_room(self, units: int, steps: int) -> None:
        books, used = self._books, self._books.used[0]
        what, remedy = "tracked units", "lower the scale or the duration"
        size_limits.require_within(size_limits.TRIPS, used["units"] + units, what, remedy)
        self._books = books._replace(
            units=_at_least(books.units, used["units"] + units),
            routes=_at_least(books.routes, used["routes"] + steps),
            passages=_at_least(books.passages, (used["passages"] + steps) * self._keeps_passages),
        )


def _at_least(array: Records, length: int) -> Records:
    if length <= len(array):
        return array
    longer = np.empty(2 * length, array.dtype)
    longer.view(np.uint8)[: array.nbytes] = array.view(np.uint8)
    return longer


_NO_MOVES = np.zeros(0, MOVE)


@entry_point
def _follow(cuts: Cuts, books: _Books, first_counts: Ints, moves: Records) -> None:
    for cell in range(len(first_counts) - 1, -1, -1):
        for _ in range(first_counts[cell]):
            _enter(cuts, books, _new_unit(books, np.nan), cell, cuts.road[cell], np.nan)
    for move in moves:
        leaves, enters = cuts.leaves[move.reaction], cuts.enters[move.reaction]
        for _ in range(move.units * cuts.is_cut[move.reaction]):
            if leaves == OUTSIDE:
                number = _new_unit(books, move.time)
            else:
                number = books.legs[leaves].front
                books.legs[leaves].front = books.units[number].behind
                if len(books.passages):
                    books.passages[books.units[number].passage].end = move.time
            if enters == OUTSIDE:
                books.units[number].exited = move.time
            else:
                cell = books.legs[enters].first_cell
                _enter(cuts, books, number, cell, cuts.onto[move.reaction], move.time)


@inlined
def _new_unit(books: _Books, time: float) -> int:
    number: int = books.used[0].units
    books.used[0].units += 1
    unit = books.units[number]
    unit.vehicle, unit.route, unit.free_time = number, 0, 0.0
    unit.arrived, unit.entered, unit.exited = time, np.nan, np.nan
    return number


@inlined
def _enter(cuts: Cuts, books: _Books, number: int, cell: int, road: int, time: float) -> None:
    unit, leg, used = books.units[number], books.legs[cuts.leg[cell]], books.used[0]
    if leg.front == _NONE:
        leg.front = number
    else:
        books.units[leg.back].behind = number
    leg.back, unit.behind = number, _NONE
    unit.free_time += cuts.free_time[cell]
    if road != _NONE:
        if unit.route == 0:
            unit.entered = time
        unit.route = _longer_route(books, unit.route, road)
    if len(books.passages):
        passage = books.passages[used.passages]
        passage.vehicle, passage.start, passage.end = number, time, np.nan
        passage.first_cell, passage.last_cell = leg.first_cell, leg.last_cell
        unit.passage = used.passages
        used.passages += 1


@inlined
def _longer_route(books: _Books, earlier: int, road: int) -> int:
    routes, found = books.routes, books.routes[earlier].child
    while found != _NONE and routes[found].road != road:
        found = routes[found].sibling
    if found == _NONE:
        found = books.used[0].routes
        books.used[0].routes += 1
        route = routes[found]
        route.road, route.earlier = road, earlier
        route.child, route.sibling = _NONE, routes[earlier].child
        routes[earlier].child = found
    return int(found)
