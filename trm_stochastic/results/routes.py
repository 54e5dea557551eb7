"""Routes: roads that follow one another through junctions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from trm_stochastic.common.arrays import Ints
from trm_stochastic.common.errors import prefixed
from trm_stochastic.results.coordinates import rows_of
from trm_stochastic.scenario.road_graph import RoadExits, RoadGraph, Route
from trm_stochastic.scenario.scenario import Scenario


def listed_routes(routes: Sequence[Route]) -> Sequence[Route]:
    """A text stands for one route, and not for a route in each of its letters."""
    return [routes] if isinstance(routes, str) else routes


def route_in(result: xr.Dataset, route: Route) -> list[str]:
    """The roads of a route, with any compartments on the way filled in."""
    roads, turns = result.road.values.tolist(), rows_of(result, "turn_from", "turn_to")
    # A compartment is a junction that is also a road.
    compartments = set(result.junction.values) & set(roads) if turns else set()
    return _checked(route, RoadExits(roads, turns, compartments))


def require_routes(scenario: Scenario, routes: Iterable[Route]) -> None:
    graph = RoadGraph(scenario.roads, scenario.junctions)
    with scenario.named_in_errors():
        for route in routes:
            _checked(route, graph)


def busiest_routes(result: xr.Dataset, most: int) -> list[list[str]]:
    """Start each route at the busiest turn that is left, and follow the busiest flows both ways."""
    turns = rows_of(result, "turn_from", "turn_to")
    if turns:
        turns = [turns[n] for n in busiest_turns(result)]
    onward, backward = defaultdict(list), defaultdict(list)
    for before, after in turns:
        onward[before].append(after)
        backward[after].append(before)
    routes: list[list[str]] = []
    drawn: set[str] = set()
    for turn in turns:
        if len(routes) < most and not drawn.issuperset(turn):
            ahead = _extended(list(dict.fromkeys(turn)), onward)
            route = _extended(ahead[::-1], backward)[::-1]
            routes.append(route)
            drawn.update(route)
    alone = [[road] for road in dict.fromkeys(result.road.values.tolist()) if road not in drawn]
    return (routes + alone)[:most]


def busiest_turns(result: xr.Dataset) -> Ints:
    """The indices of all turns, from the one with the most vehicles down."""
    return np.argsort(-result.turned_mean.values[-1], kind="stable")


def _extended(route: list[str], neighbours: dict[str, list[str]]) -> list[str]:
    """Go on by the first neighbour that is not yet on the route, for as long as there is one."""
    while True:
        unvisited = [road for road in neighbours[route[-1]] if road not in route]
        if not unvisited:
            return route
        route.append(unvisited[0])


def _checked(route: Route, exits: RoadExits) -> list[str]:
    with prefixed("route"):
        return exits.checked(route)
