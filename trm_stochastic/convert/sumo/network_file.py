"""Read a network with sumolib, and keep its edges and connections as plain records."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.convert.sumo.xml_file import Element, XmlFiles

_USUAL_VISIBILITY = 4.5


class Lane(NamedTuple):
    length: float
    speed: float
    classes: frozenset[str]  # that may use it


@dataclass
class Edge:
    name: str
    street: str
    start: str
    end: str
    lanes: list[Lane]  # from the kerb
    line: list[complex]


@dataclass(eq=False)
class Connection:
    """From one lane to one lane of the next edge."""

    from_: str
    to: str
    lane: int
    to_lane: int
    classes: frozenset[str]
    state: str  # its right of way while no signal is on
    turns_back: bool
    signal: str
    signal_index: int
    inside: list[Lane]  # its way through the junction, in two parts if it may wait there
    visibility: float  # how near a driver who gives way must be to see the others
    yields_to: list["Connection"] = field(default_factory=list)
    foes: list["Connection"] = field(default_factory=list)


@dataclass
class Network:
    path: Path
    edges: dict[str, Edge]
    points: dict[str, complex]  # of the junctions
    connections: list[Connection]
    programs: list[Element]
    crossings: int


def require_sumolib() -> Any:
    try:
        import sumolib
    except ImportError:
        raise InputError('SUMO files need sumolib; pip install "trm-stochastic[sumo]"') from None
    return sumolib


def read_network(path: Path, files: XmlFiles) -> Network:
    if files.root_tag(path) != "net":
        raise InputError(f"{path}: this is not a SUMO network, which netconvert writes")
    reader = _Reader()
    for element in files.elements(path):
        reader.take(element)
    return reader.network(path)


class _Reader:
    def __init__(self) -> None:
        self._sumolib = require_sumolib().net.NetReader(
            withInternal=True, withFoes=False, withMacroConnectors=True
        )
        self._net = self._sumolib.getNet()
        self._programs: list[Element] = []
        self._junctions: dict[str, Element] = {}
        self._edges: dict[str, Element] = {}
        self._visibility: dict[str, float] = {}  # by the first lane inside the junction
        self._class_sets: dict[frozenset[str], frozenset[str]] = {}

    def take(self, element: Element) -> None:
        if element.tag == "tlLogic":
            self._programs.append(element)
        elif element.tag in ("edge", "junction", "connection"):
            self._check(element)
            self._hand_over(element)

    def _check(self, element: Element) -> None:
        if element.tag == "connection":
            for key in ("from", "to"):
                if not self._net.hasEdge(element.text(key)):
                    raise element.fault(f"no edge is named {shown(element.get(key))}")
            if "visibility" in element and "via" in element:
                self._visibility[element.get("via")] = element.number("visibility")
            return
        known = self._edges if element.tag == "edge" else self._junctions
        if known.setdefault(element.text("id"), element) is not element:
            raise element.fault(f"another {element.tag} has this id")
        if element.tag == "edge":
            if not element.all("lane"):
                raise element.fault("it has no lane")
            for lane in element.all("lane"):
                lane.number("length")
                lane.number("speed")

    def _hand_over(self, element: Element) -> None:
        if element.get("allow") == "all":  # which sumolib takes for the name of a class
            del element.attributes["allow"]
        try:
            self._sumolib.startElement(element.tag, element.attributes)
        except KeyError as error:
            raise element.fault(f"it has no {error.args[0]}") from None
        except IndexError:
            raise element.fault("it names a lane that its edge does not have") from None
        except (ValueError, TypeError, AttributeError) as error:
            raise element.fault(f"it cannot be read: {error}") from None
        for lane in element.all("lane"):
            self._hand_over(lane)
        self._sumolib.endElement(element.tag)
        if element.tag == "edge":
            element.children.clear()

    def network(self, path: Path) -> Network:
        streets = [edge for edge in self._net.getEdges() if _is_street(edge)]
        edges = {edge.getID(): self._edge(edge) for edge in streets}
        nodes = dict.fromkeys(node for edge in edges.values() for node in (edge.start, edge.end))
        points = {name: complex(*self._net.getNode(name).getCoord()) for name in nodes}
        connections = [each for name in nodes for each in self._connections_at(name)]
        crossings = sum(edge.getFunction() == "crossing" for edge in self._net.getEdges())
        return Network(path, edges, points, connections, self._programs, crossings)

    def _edge(self, edge: Any) -> Edge:
        element = self._edges[edge.getID()]
        for key in ("from", "to"):
            if element.text(key) not in self._junctions:
                raise element.fault(f"no junction is named {shown(element.get(key))}")
        lanes = edge.getLanes()
        line = [complex(*point) for point in lanes[len(lanes) // 2].getShape()]
        if not all(math.isfinite(abs(point)) for point in line):
            raise element.fault("its shape holds something that is not a number")
        ends = element.get("from"), element.get("to")
        return Edge(edge.getID(), edge.getName(), *ends, [*map(self._lane, lanes)], line)

    def _lane(self, lane: Any) -> Lane:
        classes = frozenset(lane.getPermissions())
        return Lane(
            lane.getLength(), lane.getSpeed(), self._class_sets.setdefault(classes, classes)
        )

    def _connections_at(self, name: str) -> list[Connection]:
        """A junction numbers them by its list of lanes, and its requests go by those numbers."""
        junction = self._junctions[name]
        found = [
            self._connection(each, junction)
            for lane in junction.get("incLanes").split()
            if not lane.startswith(":")
            for each in self._lane_named(lane, junction).getOutgoing()
            if _is_street(each.getTo())
        ]
        for request in junction.all("request"):
            index = int(request.number("index"))
            if index < len(found):  # the others are crossings
                found[index].yields_to = _marked(found, request.text("response"))
                found[index].foes = _marked(found, request.text("foes"))
        return found

    def _connection(self, connection: Any, junction: Element) -> Connection:
        inside = [*map(self._lane, self._lanes_inside(connection, junction))]
        ends = [self._lane(connection.getFromLane()), self._lane(connection.getToLane())]
        classes = frozenset.intersection(*(lane.classes for lane in ends + inside))
        return Connection(
            connection.getFrom().getID(),
            connection.getTo().getID(),
            connection.getFromLane().getIndex(),
            connection.getToLane().getIndex(),
            self._class_sets.setdefault(classes, classes),
            connection.getState(),
            connection.getDirection() in ("t", "T"),
            connection.getTLSID(),
            connection.getTLLinkIndex(),
            inside,
            self._visibility.get(connection.getViaLaneID(), _USUAL_VISIBILITY),
        )

    def _lanes_inside(self, connection: Any, junction: Element) -> Iterator[Any]:
        via, seen = connection.getViaLaneID(), set()
        while via and via not in seen:
            seen.add(via)
            lane = self._lane_named(via, junction)
            yield lane
            via = next((onward.getViaLaneID() for onward in lane.getOutgoing()), "")

    def _lane_named(self, name: str, junction: Element) -> Any:
        try:
            return self._net.getLane(name)
        except (KeyError, IndexError, ValueError):
            raise junction.fault(f"no lane is named {shown(name)}") from None


def _is_street(edge: Any) -> bool:
    return edge.getFunction() in ("", "connector")


def _marked(connections: list[Connection], bits: str) -> list[Connection]:
    return [each for each, bit in zip(connections, bits[::-1], strict=False) if bit == "1"]
