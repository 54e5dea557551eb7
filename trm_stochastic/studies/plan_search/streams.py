"""The main streams of traffic through a group of signals."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import xarray as xr

from trm_stochastic.results.coordinates import rows_of
from trm_stochastic.scenario.progression import Corridors, Stop
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.studies.plan_search.group import Group

Turn = tuple[str, str]

# A stream ends where less than this share of its traffic would still be on it.
_LEAST_SHARE = 0.2


class Streams:
    """The `pilot` is a run of the given plan.

    `links` are the pairs of stops that follow each other on the streams, the busiest first.
    """

    def __init__(self, scenario: Scenario, group: Group, pilot: xr.Dataset) -> None:
        self._pilot, self._corridors = pilot, Corridors(scenario)
        self._numbers = {(each.kind, each.name): n for n, each in enumerate(group.members)}
        turns = rows_of(pilot, "turn_from", "turn_to")
        flows = pilot.turned_mean.values[-1].tolist() if turns else []
        self._flows: dict[Turn, float] = dict(zip(turns, flows, strict=True))
        self._junctions = dict(zip(turns, rows_of(pilot, "turn_junction"), strict=True))
        self._leaving: defaultdict[str, list[Turn]] = defaultdict(list)
        self._entering: defaultdict[str, list[Turn]] = defaultdict(list)
        for turn in turns:
            self._leaving[turn[0]].append(turn)
            self._entering[turn[1]].append(turn)

        seeds = [list(turn) for turn in sorted(turns, key=lambda turn: -self._flows[turn])]
        seeds += [[light.road] for light in scenario.lights]
        streams: list[tuple[list[str], list[Stop]]] = []
        covered: set[Stop] = set()
        for seed in seeds:
            if set(map(_place_of, self._stops(seed))) - covered:
                route = self._trimmed(self._extended(seed))
                streams.append((route, self._stops(route)))
                covered.update(map(_place_of, streams[-1][1]))
        self._streams = streams
        links = [link for _, stops in streams for link in pairwise(stops)]
        self.links = sorted(links, key=self._weight, reverse=True)

    def busiest_routes(self, most: int) -> list[list[str]]:
        """By the traffic that goes from stop to stop, where no earlier one has been."""
        left = self._streams
        routes: list[list[str]] = []
        while left and len(routes) < most:
            route, stops = max(left, key=lambda stream: self._weight(stream[1]))
            routes.append(route)
            taken = set(map(_place_of, stops))
            rests = (
                (other, [it for it in own if _place_of(it) not in taken]) for other, own in left
            )
            left = [(other, rest) for other, rest in rests if rest]
        return routes

    def number_of(self, stop: Stop) -> int:
        """In the group."""
        return self._numbers[stop.kind, stop.owner.name]

    def _stops(self, route: Sequence[str]) -> list[Stop]:
        stops = self._corridors.stops(route)
        return [stop for stop in stops if (stop.kind, stop.owner.name) in self._numbers]

    def _extended(self, seed: list[str]) -> list[str]:
        """Both ways, and through no junction twice."""
        route, passed = list(seed), {self._junctions[turn] for turn in pairwise(seed)}
        for is_forward in (True, False):
            share = 1.0
            while True:
                turns = self._leaving[route[-1]] if is_forward else self._entering[route[0]]
                flows = [self._flows[turn] for turn in turns]
                share *= max(flows) / sum(flows) if any(flows) else 0
                if share < _LEAST_SHARE:
                    break
                before, after = turn = turns[flows.index(max(flows))]
                road = after if is_forward else before
                if road in route or self._junctions[turn] in passed:
                    break
                passed.add(self._junctions[turn])
                route.insert(len(route) if is_forward else 0, road)
        return route

    def _trimmed(self, route: list[str]) -> list[str]:
        """To the roads at its first and its last stop, and all between."""
        count = len(self._stops(route))
        while len(self._stops(route[1:])) == count:
            route = route[1:]
        while len(self._stops(route[:-1])) == count:
            route = route[:-1]
        return route

    def _weight(self, stops: Sequence[Stop]) -> tuple[float, float]:
        flows = list(map(self._flow, stops))
        return sum(map(min, pairwise(flows))), sum(flows)

    def _flow(self, stop: Stop) -> float:
        if stop.turn is None:
            return float(self._pilot.served[:, -1].sel(light=stop.owner.name).mean())
        return self._flows[stop.turn]


def _place_of(stop: Stop) -> Stop:
    """The same for every route that passes it."""
    return stop._replace(distance=0.0, time=0.0)
