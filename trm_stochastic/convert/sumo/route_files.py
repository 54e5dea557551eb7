"""Read the route files and the additional files, which may hold the same elements."""

import math
from bisect import bisect
from collections import Counter, defaultdict
from itertools import accumulate

import numpy as np

from trm_stochastic.common.errors import shown, suggest
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.sumo.configuration import Configuration
from trm_stochastic.convert.sumo.demand import Departures, Party
from trm_stochastic.convert.sumo.departures import Timetable
from trm_stochastic.convert.sumo.itineraries import STOPPING_PLACES, Itineraries, listed_weights
from trm_stochastic.convert.sumo.network_file import Network
from trm_stochastic.convert.sumo.vehicle_types import (
    BUILT_IN_TYPES,
    DEFAULT_TYPE,
    VehicleType,
    following_model,
    read_type,
)
from trm_stochastic.convert.sumo.xml_file import Element, XmlFiles

Mix = list[tuple[VehicleType, float]]  # the shares sum to 1

_OF_SIGNALS = ("tlLogic", "WAUT", "wautJunction")
_WAITS_FOR_OTHERS = ("triggered", "containerTriggered", "split")
_DRAWN = "vehicles with a fixed time draw their type and route once, here (--seed)"
_ONLY_FOR_THE_MAP = ("poly", "poi", "location", "param")


class RouteFiles:
    def __init__(
        self, configuration: Configuration, network: Network, seed: int, notes: Notes
    ) -> None:
        self.parties: list[Party] = []
        self.of_signals: list[Element] = []
        self._configuration, self._notes = configuration, notes
        self._random = np.random.default_rng(seed)
        end = math.inf if configuration.end is None else configuration.end
        self._timetable = Timetable(configuration.begin or 0.0, end, self._random)
        self._itineraries = Itineraries(network)
        self._types: dict[str, Mix] = {name: [(each, 1.0)] for name, each in BUILT_IN_TYPES.items()}
        self._weights: dict[str, float] = {}  # of the types, for a distribution that lists them
        self._summed_shares: dict[str, list[float]] = {}  # of each distribution of types
        self._unused: Counter[str] = Counter()

    def read(self, files: XmlFiles) -> None:
        for path in (*self._configuration.additional, *self._configuration.routes):
            for element in files.elements(path):
                self._take(element)
        unused = (f"{count:,} {tag}" for tag, count in self._unused.items())
        self._notes.add_each("dropped", "elements with no counterpart", unused, in_full=True)

    def _take(self, element: Element) -> None:
        tag = element.tag
        if tag in ("trip", "vehicle", "flow"):
            self._add_vehicles(element)
        elif tag == "interval":
            span = {key: element.get(key) for key in ("begin", "end") if key in element}
            for child in element.children:
                child.attributes = span | child.attributes
                self._take(child)
        elif tag == "vType":
            self._define_type(element)
        elif tag == "vTypeDistribution":
            self._define_mix(element)
        elif tag in ("route", "routeDistribution"):
            self._itineraries.define_route(element)
        elif tag == "taz":
            self._itineraries.define_zone(element)
        elif tag in _OF_SIGNALS:
            self.of_signals.append(element)
        elif tag not in _ONLY_FOR_THE_MAP:
            self._unused[tag] += 1
            if tag in STOPPING_PLACES:
                self._itineraries.define_stop(element)
        if tag in ("trip", "vehicle", "flow", "route"):
            stops = sum(len(each.all("stop")) for each in (element, *element.all("route")))
            self._unused += Counter(stop=stops)

    def _define_type(self, element: Element) -> str:
        name = element.text("id")
        self._types[name] = [(read_type(element), 1.0)]
        self._weights[name] = element.number("probability", 1.0)
        if following_model(element) != "Krauss":
            text = "types with another car-following model keep their gaps as in Krauss's"
            self._notes.add("assumed", text, name)
        return name

    def _define_mix(self, element: Element) -> None:
        members = listed_weights(element, "vTypes")
        for child in element.all("vType"):
            if "refId" in child:
                members.append((child.get("refId"), child.number("probability", 1.0)))
            else:
                members.append((self._define_type(child), None))
        weights: defaultdict[VehicleType, float] = defaultdict(float)
        for name, stated in members:
            for kind, share in self._mix(name, element):
                weights[kind] += share * (
                    self._weights.get(name, 1.0) if stated is None else stated
                )
        total = sum(weights.values())
        if not total:
            raise element.fault("it has no type with a probability above 0")
        self._types[element.text("id")] = [(kind, each / total) for kind, each in weights.items()]
        self._summed_shares[element.get("id")] = [*accumulate(weights.values())]

    def _mix(self, name: str, element: Element) -> Mix:
        if name not in self._types:
            own = [each for each in self._types if each not in BUILT_IN_TYPES]
            hint = suggest(name, own) if own else "add the file that defines it by --additional"
            raise element.fault(f"no vType is named {shown(name)}; {hint}")
        return self._types[name]

    def _add_vehicles(self, element: Element) -> None:
        name = element.get("id") or f"line {element.line}"
        mix = self._mix(element.get("type", DEFAULT_TYPE), element)
        if element.get("depart", element.get("begin")) in _WAITS_FOR_OTHERS:
            self._notes.add("dropped", "vehicles that wait for a person or a load", name)
            return
        if element.tag != "flow" and len(mix) > 1:  # a distribution may have thousands of types
            summed = self._summed_shares[element.get("type", DEFAULT_TYPE)]
            mix = [(mix[bisect(summed, self._random.random() * summed[-1])][0], 1.0)]
            self._notes.add("assumed", _DRAWN)
        itineraries = self._itineraries.of(element)
        scale = self._configuration.scale * sum(kind.scale * share for kind, share in mix)
        timed = self._timetable.of_flow if element.tag == "flow" else self._timetable.of_vehicle
        departures = timed(element, scale)
        if departures.streams and "probability" in element:
            text = "flows with a probability are Poisson streams of the same mean"
            self._notes.add("changed", text, name)
        if "departPos" in element or "arrivalPos" in element:
            text = "vehicles drive the whole of their first and last edge, whatever their position"
            self._notes.add("changed", text, name)
        choices = [(way, kind, a * b) for way, a in itineraries for kind, b in mix if a * b]
        parts = self._split(departures, [share for _, _, share in choices])
        for (itinerary, kind, _), part in zip(choices, parts, strict=True):
            if part.times or part.streams:
                self.parties.append(Party(name, element.place, itinerary, kind, part))

    def _split(self, departures: Departures, shares: list[float]) -> list[Departures]:
        if len(shares) == 1:
            return [departures]
        if departures.times:
            self._notes.add("assumed", _DRAWN)
        return departures.split(shares, self._random)
