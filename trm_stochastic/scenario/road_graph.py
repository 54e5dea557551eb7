"""Which road leads to which, for checking a route and for finding the quickest one."""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from trm_stochastic.common.errors import InputError, named, shown, suggest
from trm_stochastic.scenario.flow import Flow
from trm_stochastic.scenario.junction import ARROW, Junction
from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.turn_time import turn_time
from trm_stochastic.scenario.vehicles import Vehicles

# A list of roads, or their names with "->" or commas between them.
Route = str | Sequence[str]


def roads_and_compartments(roads: Iterable[Road], junctions: Iterable[Junction]) -> dict[str, Road]:
    """A compartment counts as a road of one cell, after the scenario's own roads."""
    by_name = {road.name: road for road in roads}
    for junction in junctions:
        if junction.compartment is not None:
            by_name[junction.name] = junction.compartment.as_road(junction.name, by_name)
    return by_name


class RoadExits:
    """The roads that each road leads to."""

    def __init__(
        self, roads: Iterable[str], turns: Iterable[tuple[str, str]], compartments: Collection[str]
    ) -> None:
        self.exits: dict[str, list[str]] = {road: [] for road in roads}
        for before, after in turns:
            self.exits[before].append(after)
        self._compartments = compartments

    def checked(self, route: Route) -> list[str]:
        """The roads of a route, with any compartments on the way filled in."""
        if isinstance(route, str):
            names = ARROW.split(route) if ARROW.search(route) else route.split(",")
            route = [route] if route in self.exits else [name.strip() for name in names]
        if not len(route):
            raise InputError("a route needs at least one road")
        for name in route:
            named("road", name, self.exits)
        whole = [route[0]]
        for before, after in pairwise(route):
            exits = self.exits[before]
            if after not in exits:
                between = [each for each in exits if each in self._compartments]
                if between:
                    exits = self.exits[between[0]]
                if after not in exits:
                    cause = f"no turn leads from {shown(before)} to {shown(after)}"
                    raise InputError(f"{cause}; {suggest(after, exits)}")
                whole += between
            whole.append(after)
        return whole

    def reached_from(self, roads: Iterable[str]) -> set[str]:
        """These roads, and all that lie downstream of them."""
        reached, frontier = set(roads), list(roads)
        while frontier:
            new = set(self.exits[frontier.pop()]) - reached
            reached |= new
            frontier += new
        return reached


class RoadGraph(RoadExits):
    """It also knows how long each road takes at the free speed, and with `vehicles` each turn."""

    def __init__(
        self, roads: Iterable[Road], junctions: Sequence[Junction], vehicles: Vehicles | None = None
    ) -> None:
        self.roads = roads_and_compartments(roads, junctions)
        self._junctions, self._vehicles = junctions, vehicles
        turns = [(way.from_, way.to) for junction in junctions for way in junction.movements]
        super().__init__(self.roads, turns, {each.name for each in junctions if each.compartment})
        self._names = list(self.roads)
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._trees: dict[str, Any] = {}

    def route_of(self, flow: Flow) -> list[str]:
        if flow.route is not None:
            return self.checked(flow.route)
        return self.quickest(str(flow.from_), str(flow.to))

    def quickest(self, origin: str, destination: str) -> list[str]:
        from scipy.sparse.csgraph import dijkstra

        first, last = (named("road", name, self._numbers) for name in (origin, destination))
        if origin not in self._trees:
            _, self._trees[origin] = dijkstra(self._times, indices=first, return_predecessors=True)
        backward = [last]
        while backward[-1] != first:
            backward.append(self._trees[origin][backward[-1]])
            if backward[-1] < 0:
                raise InputError(f"no turns lead from {shown(origin)} to {shown(destination)}")
        return [self._names[number] for number in reversed(backward)]

    def free_time(self, route: Sequence[str]) -> float:
        in_turns = sum(self._turn_times.get(turn, 0.0) for turn in pairwise(route))
        return in_turns + sum(map(self._road_time, route))

    def _road_time(self, name: str) -> float:
        return self.roads[name].length / self.roads[name].top_speed

    @cached_property
    def _turn_times(self) -> dict[tuple[str, str], float]:
        roads, vehicles = self.roads, self._vehicles
        if vehicles is None:
            return {}
        times = {}
        for turn in (turn for junction in self._junctions for turn in junction.turns or ()):
            time = turn_time(turn, roads[turn.from_], roads[turn.to], vehicles)
            times[turn.from_, turn.to] = time.total
        return times

    @cached_property
    def _times(self) -> Any:
        """From the end of each road to the end of each that it leads to."""
        from scipy.sparse import csr_array

        turns = [(before, after) for before, exits in self.exits.items() for after in exits]
        times = [self._turn_times.get(turn, 0.0) + self._road_time(turn[1]) for turn in turns]
        ends = np.array([self._numbers[road] for turn in turns for road in turn], np.int32)
        return csr_array((times, (ends[0::2], ends[1::2])), shape=(len(self.roads),) * 2)
