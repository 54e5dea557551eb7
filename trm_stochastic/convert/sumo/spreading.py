"""Spread trips over routes by the travel times of repeated runs, in ever smaller steps."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.errors import ScenarioWarning
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Route, Turn
from trm_stochastic.convert.sumo.demand import Departures, Itinerary
from trm_stochastic.convert.sumo.journeys import Journey
from trm_stochastic.convert.sumo.period import TIME_TO_FINISH
from trm_stochastic.convert.sumo.road_times import road_times
from trm_stochastic.convert.sumo.routing import Router, Seconds
from trm_stochastic.convert.sumo.scenario_text import Town
from trm_stochastic.results.trips import trips
from trm_stochastic.run.simulate import simulate
from trm_stochastic.scenario.scenario_file import loads

ROUNDS = 20
_REPLICAS = 3
# The weight of the latest run in the time of a turn. One run alone would make routes swing.
_NEWS = 0.4


class _Trial(NamedTuple):
    unfinished: float  # vehicles in a replica
    mean_time: float
    seconds: dict[Turn, float]


def spread(
    journeys: list[Journey], town: Town, free: Seconds, seed: int, notes: Notes
) -> list[Journey]:
    """The routes of the best round. Those that the files state are kept."""
    if not any(journey.itinerary.places for journey in journeys):
        notes.add("problem", "--routing changes nothing, as every vehicle has its route")
        return journeys
    random, seconds = np.random.default_rng(seed), dict(free)
    first = best = trial = _try(journeys, town, random)
    chosen = journeys
    for number in range(1, ROUNDS):
        for turn, measured in trial.seconds.items():
            seconds[turn] += _NEWS * (measured - seconds[turn])
        journeys = _merged(_rerouted(journeys, town, seconds, 1 / (number + 2), random))
        trial = _try(journeys, town, random)
        if trial[:2] < best[:2]:
            best, chosen = trial, journeys
    notes.add(
        "assumed",
        f"trips are spread by the travel times of {ROUNDS} rounds of runs, which took the mean "
        f"trip from {first.mean_time:.0f} s to {best.mean_time:.0f} s",
    )
    if best.unfinished:
        text = "vehicles are still on their way half an hour after the end"
        notes.add("problem", f"even so, about {best.unfinished:,.0f} {text}")
    return chosen


def _try(journeys: Sequence[Journey], town: Town, random: np.random.Generator) -> _Trial:
    end = town.period.duration + TIME_TO_FINISH
    scenario = loads(town.text(journeys, Notes())).replace(duration=end, record_every=end)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScenarioWarning)
        seed = int(random.integers(2**31))
        result = simulate(scenario, _REPLICAS, seed, trips=True, workers=1, progress=False)
    table, links = trips(result), town.roads.links
    times = road_times(result)
    by_turn = times[times["onto"] != ""].groupby(["road", "onto"])["seconds"].mean()
    seconds = {(links[road], links[onto]): mean for (road, onto), mean in by_turn.items()}
    # Nobody gets out of a road that is locked, so it would seem as quick as before.
    stuck = table["vehicle"][(table["replica"] == 0) & table["exited"].isna()]
    last_roads = times[times["vehicle"].isin(stuck) & (times["onto"] == "")]
    for road, mean in last_roads.groupby("road")["seconds"].mean().items():
        for after in town.roads.exits[links[road]]:
            seconds[links[road], after] = max(seconds.get((links[road], after), 0.0), mean)
    mean_time = (table["exited"].fillna(end) - table["arrived"]).mean() if len(table) else 0.0
    return _Trial(table["exited"].isna().sum() / _REPLICAS, mean_time, seconds)


def _rerouted(
    journeys: Sequence[Journey],
    town: Town,
    seconds: Seconds,
    part: float,
    random: np.random.Generator,
) -> Iterator[Journey]:
    """This part of the trips changes to the route that is now the quickest."""
    wanted = defaultdict(list)
    for journey in journeys:
        if journey.itinerary.places:
            wanted[journey.vehicle_class].append(journey.itinerary)
    quickest = {name: Router(town.roads, seconds, name).routes(own) for name, own in wanted.items()}
    for journey in journeys:
        route = quickest.get(journey.vehicle_class, {}).get(journey.itinerary, journey.route)
        if route == journey.route:
            yield journey
            continue
        changing, staying = journey.departures.split([part, 1 - part], random)
        yield journey._replace(route=route, departures=changing)
        yield journey._replace(departures=staying)


def _merged(journeys: Iterator[Journey]) -> list[Journey]:
    grouped: defaultdict[tuple[Itinerary, str, Route], Departures] = defaultdict(Departures)
    for journey in journeys:
        grouped[journey[:3]].extend(journey.departures)
    return [Journey(*key, departures) for key, departures in grouped.items() if departures.count]
