"""Routes: roads that follow one another through junctions."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from trm_stochastic.common.errors import InputError, named, shown, suggest
from trm_stochastic.scenario.junction import ARROW
from trm_stochastic.scenario.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr

# A list of roads, or their names with "->" or commas between them.
Route = str | Sequence[str]
Turns = Collection[tuple[str, str]]


def listed_routes(routes: Sequence[Route]) -> Sequence[Route]:
    """A text stands for one route, and not for a route in each of its letters."""
    return [routes] if isinstance(routes, str) else routes


def route_in(result: "xr.Dataset", route: Route) -> list[str]:
    """The roads of a route, with any compartments on the way filled in."""
    compartments = {*result.junction.values} & {*result.road.values} if _turns(result) else set()
    return _checked(route, result.road.values.tolist(), _turns(result), compartments)


def require_routes(scenario: Scenario, routes: Iterable[Route]) -> None:
    compartments = [each.name for each in scenario.junctions if each.compartment]
    turns = [(way.from_, way.to) for each in scenario.junctions for way in each.movements]
    with scenario.named_in_errors():
        for route in routes:
            _checked(
                route, [road.name for road in scenario.roads] + compartments, turns, compartments
            )


def busiest_routes(result: "xr.Dataset", most: int) -> list[list[str]]:
    """Each follows the heaviest flows through the heaviest turn that is not on an earlier one."""
    turns = _turns(result)
    flows = result.turned_mean.values[-1] if turns else []
    heaviest_first = [
        turn for _, turn in sorted(zip(flows, turns, strict=True), key=lambda t: -t[0])
    ]
    onward, backward = defaultdict(list), defaultdict(list)
    for before, after in heaviest_first:
        onward[before].append(after)
        backward[after].append(before)
    routes: list[list[str]] = []
    drawn: set[str] = set()
    for turn in heaviest_first:
        if len(routes) < most and not drawn.issuperset(turn):
            route = list(dict.fromkeys(turn))
            for neighbours in (onward, backward):
                while fresh := [road for road in neighbours[route[-1]] if road not in route]:
                    route.append(fresh[0])
                route.reverse()
            routes.append(route)
            drawn.update(route)
    alone = [[road] for road in dict.fromkeys(result.road.values.tolist()) if road not in drawn]
    return (routes + alone)[:most]


def _turns(result: "xr.Dataset") -> list[tuple[str, str]]:
    if "turn" not in result.dims:
        return []
    return list(zip(result.turn_from.values.tolist(), result.turn_to.values.tolist(), strict=True))


def _checked(
    route: Route, roads: Iterable[str], turns: Turns, compartments: Collection[str]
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
            exits = [to for from_, to in turns if from_ in between] or exits
            if after not in exits:
                cause = f"no turn leads from {shown(before)} to {shown(after)}"
                raise InputError(f"route: {cause}; {suggest(after, exits)}")
            whole += between
        whole.append(after)
    return whole
