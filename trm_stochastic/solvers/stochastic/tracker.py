"""Give the units an identity. They leave a cell in the order in which they entered it.

Cells in a row with no way in or out between them then act as one queue, here called a *leg*. So
only the moves from one leg to another are logged, and the sampler draws nothing for the tracker.
Whole vehicles can pass one another, so each cell is a leg and the log says which has moved.
"""

from typing import NamedTuple

import numpy as np

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Bools, Floats, Ints, Records
from trm_stochastic.network.network import OUTSIDE, Network
from trm_stochastic.results.trips import PASSAGE, TRIP, Trips
from trm_stochastic.solvers.jit import compiled_for, entry_point, inlined
from trm_stochastic.solvers.measuring.frames import MOVE

_NONE = -1
_UNIT = np.dtype([*TRIP.descr, ("behind", "i8"), ("passage", "i8")])
_QUEUE = np.dtype([("front", "i8"), ("back", "i8"), ("first_cell", "i8"), ("last_cell", "i8")])
# Routes form a tree: each is an earlier one and one more road. Entry 0 is the empty route.
_ROUTE = np.dtype([("road", "i8"), ("earlier", "i8"), ("child", "i8"), ("sibling", "i8")])
_USED = np.dtype([("units", "i8"), ("routes", "i8"), ("passages", "i8")])


class Legs(NamedTuple):
    is_logged: Bools  # this and the next four have an entry for each reaction
    leaves: Ints  # a leg, or OUTSIDE
    enters: Ints
    onto: Ints  # the road that it adds to a route, if any
    turn_time: Floats  # for the length of a turn, at its own speed
    leg: Ints  # this and the next two have an entry for each cell
    road: Ints  # none for a waiting cell
    free_time: Floats  # to the end of its leg
    names_units: bool  # whether the log does


def legs_of(network: Network) -> Legs:
    cells, count = network.cells, network.cell_count
    source, target = network.reactions.source, network.reactions.target
    road = np.where(np.arange(count) < network.road_cells, cells.road, _NONE)
    ways_out = np.bincount(source[source != OUTSIDE], minlength=count)
    ways_in = np.bincount(target[target != OUTSIDE], minlength=count + 1)
    own = np.arange(network.road_cells)
    goes_on = (target[own] == own + 1) & (ways_out[own] == 1) & (ways_in[own + 1] == 1)
    goes_on[network.first_cell[1:] - 1] = False
    goes_on &= network.lanes is None
    is_logged, is_last = np.ones(len(source), bool), np.ones(count, bool)
    is_logged[own] = is_last[own] = ~goes_on
    leg = np.cumsum(is_last) - is_last
    to_go = np.flatnonzero(is_last)[leg] - np.arange(count) + 1

    is_new = (road[source] != road[target]) | (source == OUTSIDE)
    is_new[network.turn_reactions] = True
    onto = np.where(is_new & (target != OUTSIDE), road[target], _NONE)
    leg_or_outside = np.append(leg, OUTSIDE)
    free_time = to_go * cells.length / network.diagrams.free_speed[cells.road]
    leaves, enters = leg_or_outside[source], leg_or_outside[target]
    turn_time = np.zeros(len(source))
    if network.lanes is not None:
        for reaction, time in network.lanes.turn_times.items():
            turn_time[reaction] = time.free
    names_units = network.lanes is not None
    return Legs(is_logged, leaves, enters, onto, turn_time, leg, road, free_time, names_units)


class _Tables(NamedTuple):
    units: Records
    routes: Records
    passages: Records
    queues: Records  # one for each leg
    used: Records  # how many rows of the first three are filled


class Tracker:
    """Follows one replica. Units are numbered as they arrive, after those that start on a road."""

    def __init__(self, legs: Legs, counts: Ints, keeps_passages: bool) -> None:
        self._legs, self.keeps_passages = legs, keeps_passages
        queues = np.full(legs.leg[-1] + 1, _NONE, _QUEUE)
        queues["first_cell"] = np.searchsorted(legs.leg, np.arange(len(queues)))
        queues["last_cell"] = np.append(queues["first_cell"][1:], len(legs.leg)) - 1
        self._tables = _Tables(
            units=np.zeros(0, _UNIT),
            routes=np.full(1, _NONE, _ROUTE),
            passages=np.zeros(0, PASSAGE),
            queues=queues,
            used=np.array([(0, 1, 0)], _USED),
        )
        self._make_room(int(counts.sum()), int(counts.sum()))
        self._call(counts, np.zeros(0, MOVE))

    @property
    def unit_count(self) -> int:
        return int(self._tables.used[0]["units"])

    def set_first_classes(self, classes: Ints) -> None:
        self._tables.units["vehicle_class"][: self.unit_count] = classes[: self.unit_count]

    def has_left(self, unit: int) -> bool:
        return unit < self.unit_count and not np.isnan(self._tables.units["exited"][unit])

    def follow(self, moves: Records) -> None:
        arriving = moves["units"] @ (self._legs.leaves[moves["reaction"]] == OUTSIDE)
        self._make_room(int(arriving), int(arriving) + len(moves))
        self._call(self._legs.leg[:0], moves)

    def trips(self, replica: int, road_names: list[str]) -> Trips:
        units = self._tables.units[: self.unit_count]
        rows = np.empty(len(units), TRIP)
        rows[:] = units[list(TRIP.names or ())]
        taken = np.flatnonzero(np.bincount(rows["route"]))
        rows["replica"], rows["route"] = replica, np.searchsorted(taken, rows["route"])
        routes = self._tables.routes[: self._tables.used[0]["routes"]]
        names = [""]
        for road, earlier in routes[["road", "earlier"]][1:].tolist():
            names.append(f"{names[earlier]} -> {road_names[road]}" if earlier else road_names[road])
        return Trips(rows, [names[route] for route in taken])

    def passages(self) -> Records:
        return self._tables.passages[: self._tables.used[0]["passages"]]

    def _call(self, first_counts: Ints, moves: Records) -> None:
        arguments = self._legs, self._tables, first_counts, moves
        compiled_for(_follow, *arguments)(*arguments)

    def _make_room(self, units: int, steps: int) -> None:
        tables, used = self._tables, self._tables.used[0]
        what, remedy = "tracked units", "lower the scale or the duration"
        size_limits.require_within(size_limits.TRIPS, used["units"] + units, what, remedy)
        passages = used["passages"] + steps if self.keeps_passages else 0
        self._tables = tables._replace(
            units=_at_least(tables.units, used["units"] + units),
            routes=_at_least(tables.routes, used["routes"] + steps),
            passages=_at_least(tables.passages, passages),
        )


def _at_least(array: Records, length: int) -> Records:
    if length <= len(array):
        return array
    longer = np.zeros(2 * length, array.dtype)
    longer.view(np.uint8)[: array.nbytes] = array.view(np.uint8)
    return longer


@entry_point
def _follow(legs: Legs, tables: _Tables, first_counts: Ints, moves: Records) -> None:
    for cell in range(len(first_counts) - 1, -1, -1):
        for _ in range(first_counts[cell]):
            _enter(legs, tables, _new_unit(tables, np.nan), cell, legs.road[cell], np.nan)
    for move in moves:
        if not legs.is_logged[move.reaction]:
            continue
        leaves, enters = legs.leaves[move.reaction], legs.enters[move.reaction]
        for _ in range(move.units):
            if leaves == OUTSIDE:
                number = _new_unit(tables, move.time)
                tables.units[number].vehicle_class = move.vehicle_class
            else:
                number = move.unit if legs.names_units else tables.queues[leaves].front
                tables.units[number].free_time += legs.turn_time[move.reaction]
                tables.queues[leaves].front = tables.units[number].behind
                if len(tables.passages):
                    tables.passages[tables.units[number].passage].end = move.time
            if enters == OUTSIDE:
                tables.units[number].exited = move.time
            else:
                cell = tables.queues[enters].first_cell
                _enter(legs, tables, number, cell, legs.onto[move.reaction], move.time)


@inlined
def _new_unit(tables: _Tables, time: float) -> int:
    number: int = tables.used[0].units
    tables.used[0].units += 1
    unit = tables.units[number]
    unit.vehicle, unit.route, unit.free_time = number, 0, 0.0
    unit.arrived, unit.entered, unit.exited = time, np.nan, np.nan
    return number


@inlined
def _enter(legs: Legs, tables: _Tables, number: int, cell: int, road: int, time: float) -> None:
    unit, queue, used = tables.units[number], tables.queues[legs.leg[cell]], tables.used[0]
    if queue.front == _NONE:
        queue.front = number
    else:
        tables.units[queue.back].behind = number
    queue.back, unit.behind = number, _NONE
    unit.free_time += legs.free_time[cell]
    if road != _NONE:
        if unit.route == 0:
            unit.entered = time
        unit.route = _longer_route(tables, unit.route, road)
    if len(tables.passages):
        passage = tables.passages[used.passages]
        passage.vehicle, passage.start, passage.end = number, time, np.nan
        passage.first_cell, passage.last_cell = queue.first_cell, queue.last_cell
        unit.passage = used.passages
        used.passages += 1


@inlined
def _longer_route(tables: _Tables, earlier: int, road: int) -> int:
    routes, found = tables.routes, tables.routes[earlier].child
    while found != _NONE and routes[found].road != road:
        found = routes[found].sibling
    if found == _NONE:
        found = tables.used[0].routes
        tables.used[0].routes += 1
        route = routes[found]
        route.road, route.earlier = road, earlier
        route.child, route.sibling = _NONE, routes[earlier].child
        routes[earlier].child = found
    return int(found)
