"""Find the quickest routes for the itineraries of one class of vehicle."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import shown
from trm_stochastic.convert.streets.graph import Route, Turn
from trm_stochastic.convert.sumo.demand import EdgeNames, Itinerary
from trm_stochastic.convert.sumo.roads import Roads

# What SUMO's own routers add for a turn that gives way without a signal, and for a U-turn.
_MINOR_PENALTY, _U_TURN_PENALTY = 1.5, 5.0
_CLOSED = 1e6

Seconds = Mapping[Turn, float]  # from entering a link to entering the next


def free_seconds(roads: Roads, closed: Iterable[Turn]) -> dict[Turn, float]:
    """At the speed limits, as SUMO's routers count them."""
    seconds = {}
    for turn, connections in roads.connections.items():
        inside = sum(lane.length / lane.speed for lane in connections[0].inside if lane.speed)
        is_minor = not any(each.signal or each.state.isupper() for each in connections)
        penalty = _U_TURN_PENALTY if connections[0].turns_back else _MINOR_PENALTY * is_minor
        penalty += _MINOR_PENALTY * (len(connections[0].inside) > 1)  # where it waits inside
        seconds[turn] = turn[0].length / roads.limits[turn[0]] + inside + penalty
    return seconds | dict.fromkeys(closed, _CLOSED)


class Router:
    def __init__(self, roads: Roads, seconds: Seconds, vehicle_class: str) -> None:
        self._roads, self._class = roads, vehicle_class
        self._links = [link for link in roads.exits if roads.allows(link, vehicle_class)]
        self._index = {link.name: number for number, link in enumerate(self._links)}
        turns = [turn for turn in seconds if roads.allows(turn, vehicle_class)]
        ends = [[self._index[turn[end].name] for turn in turns] for end in (0, 1)]
        costs = [max(seconds[turn], 1e-6) for turn in turns]
        size = len(self._links)
        self._graph = sparse.csr_array((costs, np.array(ends, np.int32)), (size, size))
        self._own_seconds = [link.length / roads.limits[link] for link in self._links]
        self._route_links = 0

    def fault_in(self, route: EdgeNames) -> str | None:
        """Why the class cannot drive a stated route."""
        for name in route:
            if name not in self._index:
                return f"the class {self._class} may not use edge {shown(name)}"
        for before, after in pairwise(self._roads.links[name] for name in route):
            if not self._roads.allows((before, after), self._class):
                ends = f"from edge {shown(before.name)} to {shown(after.name)}"
                return f"no connection for the class {self._class} leads {ends}"
        return None

    def routes(self, itineraries: Iterable[Itinerary]) -> dict[Itinerary, Route]:
        """Of those trips that have one. All go one leg at a time, so that they share searches."""
        paths: dict[Itinerary, list[int]] = {each: [] for each in itineraries}
        for leg in range(1, max((max(len(each.places), 2) for each in paths), default=0)):
            by_start = defaultdict(list)
            for each, path in paths.items():
                if leg < max(len(each.places), 2):
                    by_start[tuple(path[-1:] or self._numbers(each.places[0]))].append(each)
            for starts, waiting in by_start.items():
                goals = [each.places[min(leg, len(each.places) - 1)] for each in waiting]
                for each, way in zip(waiting, self._ways(starts, goals), strict=True):
                    if way:
                        paths[each][-1:] = way
                    else:
                        del paths[each]
        return {each: tuple(self._links[n] for n in path) for each, path in paths.items()}

    def _numbers(self, names: EdgeNames) -> list[int]:
        return [self._index[name] for name in names if name in self._index]

    def _ways(self, starts: tuple[int, ...], goals: list[EdgeNames]) -> list[list[int]]:
        """The quickest to each goal from any of the starts. It is empty if there is none."""
        if not starts:
            return [[] for _ in goals]
        seconds, before, _ = dijkstra(
            self._graph, indices=starts, return_predecessors=True, min_only=True
        )
        ways = []
        for goal in goals:
            reached = [n for n in self._numbers(goal) if np.isfinite(seconds[n])]
            backward = sorted(reached, key=lambda n: seconds[n] + self._own_seconds[n])[:1]
            while backward and before[backward[-1]] >= 0:
                backward.append(int(before[backward[-1]]))
            ways.append(backward[::-1])
            self._route_links += len(backward)
        what, remedy = "edges in routes", "import a shorter time with --begin and --end"
        size_limits.require_within(size_limits.ROUTE_LINKS, self._route_links, what, remedy)
        return ways
