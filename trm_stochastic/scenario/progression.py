"""The lights and signals along a route, and the bands in which a vehicle meets them at green."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from trm_stochastic.common.errors import InputError, prefixed
from trm_stochastic.scenario.aspects import GREEN
from trm_stochastic.scenario.devices import Light
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.road_graph import RoadGraph, Route
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.signal import Signal

Span = tuple[float, float]


class Stop(NamedTuple):
    """A place at which a plan can stop a vehicle on the route."""

    owner: Light | Signal
    phases: frozenset[int]  # in which the route has green
    turn: tuple[str, str] | None  # a light has none
    distance: float  # from the start of the route
    time: float  # that a free vehicle takes from there

    @property
    def kind(self) -> str:
        return "light" if self.turn is None else "signal"

    @property
    def cycle(self) -> float:
        return self.owner.cycle

    def greens(self, until: float) -> list[Span]:
        owner = self.owner
        plan: Profile = owner.plan if isinstance(owner, Light) else owner.plan(self.phases, until)
        steps = [*plan.steps(until), (until, 0.0)]
        return _joined([(at, end) for (at, shown), (end, _) in pairwise(steps) if shown == GREEN])


class Corridors:
    def __init__(self, scenario: Scenario) -> None:
        self._lights = sorted(scenario.lights, key=lambda light: light.at)
        self.graph = RoadGraph(scenario.roads, scenario.junctions, scenario.vehicles)
        junctions = {junction.name: junction for junction in scenario.junctions}
        self._at_turn = {
            (movement.from_, movement.to): (signal, phases)
            for signal in scenario.signals
            for movement, phases in signal.phases_of(junctions[signal.junction]).items()
        }

    def checked(self, route: Route) -> list[str]:
        with prefixed("route"):
            roads = self.graph.checked(route)
            if not self.stops(roads):
                raise InputError("it passes no light and no signal")
        return roads

    def stops(self, route: Sequence[str]) -> list[Stop]:
        stops, distance = [], 0.0
        for number, name in enumerate(route):
            road, at_end = self.graph.roads[name], self.graph.free_time(route[: number + 1])
            for light in (each for each in self._lights if each.road == name):
                time = at_end - (road.length - light.at) / road.top_speed
                stops.append(Stop(light, frozenset([0]), None, distance + light.at, time))
            distance += road.length
            turn = name, route[number + 1] if number + 1 < len(route) else ""
            if turn in self._at_turn:
                stops.append(Stop(*self._at_turn[turn], turn, distance, at_end))
        return stops


def bands(stops: Sequence[Stop], until: float) -> list[Span]:
    """The times of passing the first stop from which a free vehicle has green at all of them."""
    passable = stops[0].greens(until)
    for stop in stops[1:]:
        lag = stop.time - stops[0].time
        passable = [
            (max(start, opens - lag), min(end, closes - lag))
            for opens, closes in stop.greens(until + lag)
            for start, end in passable
            if max(start, opens - lag) < min(end, closes - lag)
        ]
    return sorted(passable)


def _joined(spans: list[Span]) -> list[Span]:
    """A green that runs over the end of a cycle comes in two parts."""
    whole: list[Span] = []
    for start, end in spans:
        if whole and start <= whole[-1][1]:
            start = whole.pop()[0]
        whole.append((start, end))
    return whole
