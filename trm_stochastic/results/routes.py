"""Routes: roads that follow one another through junctions."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

import numpy as np
import xarray as xr

from trm_stochastic.common.arrays import Ints
from trm_stochastic.common.errors import InputError, named, shown, suggest
from trm_stochastic.results.coordinates import rows_of
from trm_stochastic.scenario.junction import ARROW
from trm_stochastic.scenario.scenario import Scenario

# A list of roads, or their names with "->" or commas between them.
Route = str | Sequence[str]


def listed_routes(routes: Sequence[Route]) -> Sequence[Route]:
    """A text stands for one route, and not for a route in each of its letters."""
    return [routes] if isinstance(routes, str) else routes


def route_in(result: xr.Dataset, route: Route) -> list[str]:
    """The roads of a route, with any compartments on the way filled in."""
    roads, turns = result.road.values.tolist(), rows_of(result, "turn_from", "turn_to")
    # A compartment is a junction that is also a road.
    compartments = set(result.junction.values) & set(roads) if turns else set()
    return _checked(route, roads, turns, compartments)


def require_routes(scenario: Scenario, routes: Iterable[Route]) -> None:
    compartments = [each.name for each in scenario.junctions if each.compartment]
    roads = [road.name for road in scenario.roads] + compartments
    turns = [(way.from_, way.to) for each in scenario.junctions for way in each.movements]
    with scenario.named_in_errors():
        for route in routes:
            _checked(route, roads, turns, compartments)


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


def _checked(
    route: Route, roads: Iterable[str], turns: list[tuple[str, str]], compartments: Collection[str]
) -> list[str]:
    known = {road: road for road in roads}
    if isinstance(route, str):
        names = ARROW.split(route) if ARROW.search(route) else route.split(",")
        route = [route] if route in known else [name.strip() for name in names]
    if not len(route):
        raise InputError("a route needs at least one road")
    whole = [named("road", route[0], known)]
    for before, after in pairwise(named("road", name, known) for name in route):
        exits = [to for from_, to in turns if from_ == before]
        if after not in exits:
            between = [each for each in exits if each in compartments]
            if between:
                exits = [to for from_, to in turns if from_ in between]
            if after not in exits:
                cause = f"no turn leads from {shown(before)} to {shown(after)}"
                raise InputError(f"route: {cause}; {suggest(after, exits)}")
            whole += between
        whole.append(after)
    return whole
