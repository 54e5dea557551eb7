"""Move trips off the roads that their quickest paths would overload."""

from collections import defaultdict
from collections.abc import Mapping

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Exits, Link, Route, Traffic, Turn
from trm_stochastic.convert.streets.loads import Capacities
from trm_stochastic.convert.streets.paths import MOST_ROUTE_LINKS, Paths

_MOST_ROUNDS = 8
# A link also costs so many seconds for each unit of load past the one at which queues begin.
_QUEUES_FROM, _SECONDS_IN_QUEUES = 0.8, 300.0


def diverted(
    traffic: Traffic,
    exits: Exits,
    penalties: Mapping[Turn, float],
    capacities: Capacities,
    notes: Notes,
) -> Traffic:
    """The mean of several loadings, each of which avoids the queues of those before it.

    Whole vehicles never leave their route, so a needless overload would soon lock the network.
    """
    loads = capacities.loads(traffic)
    if max(loads.values()) <= 1:
        return traffic
    trips: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
    for route, flow in traffic.routes.items():
        trips[route[0].start][route[-1].end] += flow
    nodes = [*trips, *(node for onward in trips.values() for node in onward)]
    mean = traffic
    for rounds in range(2, _MOST_ROUNDS + 1):
        if 3 * sum(map(len, mean.routes)) > MOST_ROUTE_LINKS:
            break
        delays = {link: _delay(link, load) for link, load in loads.items()}
        paths = Paths(exits, nodes, penalties, 1, delays)
        for origin, onward in trips.items():
            paths.load([origin], [([node], flow) for node, flow in onward.items()])
        routes = defaultdict(float, mean.times(1 - 1 / rounds).routes)
        for route, flow in paths.traffic().routes.items():
            routes[route] += flow / rounds
        mean = _on_routes(routes, exits)
        loads = capacities.loads(mean)
    moved = sum(flow for route, flow in mean.routes.items() if route not in traffic.routes)
    if not moved:
        return traffic
    share = f"{100 * moved / sum(mean.routes.values()):.2g} %"
    notes.add("assumed", f"{share} of the trips leave their quickest paths, which are overloaded")
    return mean


def _delay(link: Link, load: float) -> float:
    slowed = 2 * link.length / link.speed * min(load, 2.0) ** 4
    return slowed + _SECONDS_IN_QUEUES * max(load - _QUEUES_FROM, 0.0)


def _on_routes(routes: Mapping[Route, float], exits: Exits) -> Traffic:
    entering: defaultdict[Link, float] = defaultdict(float)
    passing: defaultdict[Link, float] = defaultdict(float)
    turning = {link: dict.fromkeys(onward, 0.0) for link, onward in exits.items()}
    for route, flow in routes.items():
        entering[route[0]] += flow
        for link, after in zip(route, [*route[1:], None], strict=True):
            passing[link] += flow
            if after is not None:
                turning[link][after] += flow
    shares = {
        link: {after: flow / (passing[link] or 1) for after, flow in onward.items()}
        for link, onward in turning.items()
    }
    return Traffic(shares, dict(entering), dict(routes))
