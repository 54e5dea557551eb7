"""Where a vehicle, a trip or a flow wants to go."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import prefixed, shown, suggest
from trm_stochastic.convert.sumo.demand import EdgeNames, Itinerary
from trm_stochastic.convert.sumo.network_file import Network
from trm_stochastic.convert.sumo.xml_file import Element, read_number

STOPPING_PLACES = ("busStop", "trainStop", "containerStop", "parkingArea", "chargingStation")
Choices = list[tuple[Itinerary, float]]  # with weights


class Itineraries:
    """It knows the routes, zones and stops that the files have named so far."""

    def __init__(self, network: Network) -> None:
        self._edges, self._junctions = network.edges, network.points
        self._routes: dict[str, Choices] = {}
        self._stops: dict[str, str] = {}
        self._repeated_edges = 0.0
        # For a trip that starts there, and for one that ends there.
        self._zones: dict[str, dict[str, EdgeNames]] = {"from": {}, "to": {}}
        self._at_junction: dict[str, defaultdict[str, EdgeNames]] = {
            "from": defaultdict(tuple),
            "to": defaultdict(tuple),
        }
        for edge in network.edges.values():
            self._at_junction["from"][edge.start] += (edge.name,)
            self._at_junction["to"][edge.end] += (edge.name,)

    def define_route(self, element: Element) -> Choices:
        choices = self._route(element) if element.tag == "route" else self._distribution(element)
        if "id" in element:
            self._routes[element.get("id")] = choices
        return choices

    def define_zone(self, zone: Element) -> None:
        for end, tag in (("from", "tazSource"), ("to", "tazSink")):
            names = zone.get("edges").split() + [each.text("id") for each in zone.all(tag)]
            streets = (name for name in names if not name.startswith(":"))
            self._zones[end][zone.text("id")] = self._known(streets, zone)

    def define_stop(self, stop: Element) -> None:
        self._stops[stop.text("id")] = stop.text("lane").rpartition("_")[0]

    def of(self, element: Element) -> Choices:
        inner = element.all("route") + element.all("routeDistribution")
        if inner or "route" in element:
            choices = self.define_route(inner[0]) if inner else self._named(element, "route")
            return [(_cut(itinerary, element), weight) for itinerary, weight in choices]
        places = [self._end(element, "from"), *self._passed(element), self._end(element, "to")]
        for end, place in (("from", places[0]), ("to", places[-1])):
            if place is None and not element.all("stop"):
                raise element.fault(f"it has neither a route nor a {shown(end)}")
        stated = (place for place in places if place is not None)
        return [(Itinerary(places=tuple(place for place, _ in groupby(stated))), 1.0)]

    def _route(self, route: Element) -> Choices:
        if "refId" in route:
            return self._named(route, "refId")
        edges = self._known(route.text("edges").split(), route)
        rounds = 1 + int(route.number("repeat", 0))
        if rounds > 1:
            self._repeated_edges += float(rounds) * len(edges)
            with prefixed(route.place):
                what, remedy = "edges in repeated routes", "repeat them less often"
                size_limits.require_within(
                    size_limits.ROUTE_LINKS, self._repeated_edges, what, remedy
                )
        return [(Itinerary(route=edges * rounds), 1.0)]

    def _distribution(self, element: Element) -> Choices:
        members = [
            (self.define_route(route), route.number("probability", 1.0))
            for route in element.all("route")
        ]
        for name, weight in listed_weights(element, "routes"):
            members.append(
                (self._named(element, "routes", name), 1.0 if weight is None else weight)
            )
        shares: defaultdict[Itinerary, float] = defaultdict(float)
        total = sum(weight for _, weight in members)
        if not total:
            raise element.fault("it has no route with a probability above 0")
        for choices, weight in members:
            for itinerary, share in choices:
                shares[itinerary] += share * weight / total
        return list(shares.items())

    def _named(self, element: Element, key: str, name: str | None = None) -> Choices:
        name = name or element.text(key)
        if name not in self._routes:
            raise element.fault(f"no route is named {shown(name)}; {suggest(name, self._routes)}")
        return self._routes[name]

    def _end(self, element: Element, end: str) -> EdgeNames | None:
        if end in element:
            return self._known([element.text(end)], element)
        if f"{end}Junction" in element:
            return self._junction(element.get(f"{end}Junction"), end, element)
        if f"{end}Taz" in element:
            name = element.get(f"{end}Taz")
            if name in self._zones[end]:
                return self._zones[end][name]
            if name not in self._junctions:
                raise element.fault(f"no taz is named {shown(name)}; add its file by --additional")
            return self._junction(name, end, element)
        if f"{end}XY" in element or f"{end}LonLat" in element:
            raise element.fault("its ends are coordinates; let duarouter find their edges first")
        return None

    def _passed(self, element: Element) -> list[EdgeNames]:
        names = element.get("via").split() or [*map(self._edge_of, element.all("stop"))]
        junctions = element.get("viaJunctions").split()
        return [
            *((name,) for name in self._known(names, element)),
            *(self._junction(name, "to", element) for name in junctions),
        ]

    def _edge_of(self, stop: Element) -> str:
        for key in STOPPING_PLACES:
            if key in stop:
                if stop.get(key) not in self._stops:
                    cause = f"no {key} is named {shown(stop.get(key))}"
                    raise stop.fault(f"{cause}; add its file by --additional")
                return self._stops[stop.get(key)]
        return stop.get("edge") or stop.text("lane").rpartition("_")[0]

    def _junction(self, name: str, end: str, element: Element) -> EdgeNames:
        if name not in self._junctions:
            hint = suggest(name, self._junctions)
            raise element.fault(f"no junction is named {shown(name)}; {hint}")
        return self._at_junction[end][name]

    def _known(self, names: Iterable[str], element: Element) -> EdgeNames:
        try:
            # The network's own strings, so that long routes take little memory.
            return tuple(self._edges[name].name for name in names)
        except KeyError as error:
            name = error.args[0]
            cause = f"the network has no edge {shown(name)}; {suggest(name, self._edges)}"
            raise element.fault(cause) from None


def listed_weights(element: Element, key: str) -> list[tuple[str, float | None]]:
    """The members that a distribution lists under `key`, with their probabilities if it has any."""
    names, weights = element.get(key).split(), element.get("probabilities").split()
    if not weights:
        return [(name, None) for name in names]
    if len(weights) != len(names):
        raise element.fault(f"it has {len(names)} {key} but {len(weights)} probabilities")
    with prefixed(f"{element.place}: probabilities"):
        return list(zip(names, map(read_number, weights), strict=True))


def _cut(itinerary: Itinerary, element: Element) -> Itinerary:
    first, last = element.get("departEdge"), element.get("arrivalEdge")
    if not (first.isdecimal() or last.isdecimal()):
        return itinerary
    route = itinerary.route[: int(last) + 1] if last.isdecimal() else itinerary.route
    route = route[int(first) :] if first.isdecimal() else route
    if not route:
        raise element.fault("departEdge and arrivalEdge leave nothing of its route")
    return Itinerary(route=route)
