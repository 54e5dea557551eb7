"""Put each party of vehicles on a route."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from trm_stochastic.common.errors import InputError
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Exits, Link, Route, Traffic, Turn
from trm_stochastic.convert.sumo.demand import Departures, Itinerary, Party
from trm_stochastic.convert.sumo.roads import Roads
from trm_stochastic.convert.sumo.routing import Router, Seconds


class Journey(NamedTuple):
    itinerary: Itinerary
    vehicle_class: str
    route: Route
    departures: Departures


def journeys_of(
    parties: Sequence[Party], roads: Roads, seconds: Seconds, ignores_errors: bool, notes: Notes
) -> list[Journey]:
    by_class = defaultdict(list)
    for party in parties:
        by_class[party.kind.vehicle_class].append(party)
    journeys = []
    for name, own in by_class.items():
        router = Router(roads, seconds, name)
        routes = router.routes(party.itinerary for party in own if party.itinerary.places)
        for party in own:
            stated = party.itinerary.route
            if stated and party.itinerary not in routes:
                fault = router.fault_in(stated)
                if fault is None:
                    routes[party.itinerary] = tuple(roads.links[edge] for edge in stated)
                elif not ignores_errors:
                    raise InputError(f"{party.place}: {fault}")
            route = routes.get(party.itinerary)
            if route is None:
                text = "vehicles are left out, as no way open to them leads to their goal"
                notes.add("problem", text, party.name)
            else:
                journeys.append(Journey(party.itinerary, name, route, party.departures))
    if parties and not journeys:
        cause = "no way leads to its goal, nor to that of any other vehicle"
        raise InputError(f"{parties[0].place}: {cause}")
    return journeys


def turn_flows(journeys: Sequence[Journey], duration: float) -> dict[Turn, float]:
    flows: defaultdict[Turn, float] = defaultdict(float)
    for journey in journeys:
        flow = journey.departures.count / duration
        for turn in pairwise(journey.route):
            flows[turn] += flow
    return flows


def mean_traffic(journeys: Sequence[Journey], exits: Exits, duration: float) -> Traffic:
    entering: defaultdict[Link, float] = defaultdict(float)
    ending: defaultdict[Link, float] = defaultdict(float)
    for journey in journeys:
        entering[journey.route[0]] += journey.departures.count / duration
        ending[journey.route[-1]] += journey.departures.count / duration
    flows, shares = turn_flows(journeys, duration), {}
    for link, following in exits.items():
        onward = {after: flows.get((link, after), 0.0) for after in following}
        total = sum(onward.values()) + ending[link]
        shares[link] = {after: flow / (total or 1.0) for after, flow in onward.items()}
    return Traffic(shares, dict(entering))
