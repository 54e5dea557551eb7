"""Make links and turns of the edges and connections that the scenario's vehicles may use."""

from collections import defaultdict
from dataclasses import dataclass, field
from statistics import fmean

from trm_stochastic.common.errors import InputError
from trm_stochastic.convert.notes import Notes, one_line
from trm_stochastic.convert.streets.graph import Control, Exits, Link, Node, Turn
from trm_stochastic.convert.sumo.fleet import Fleet
from trm_stochastic.convert.sumo.network_file import Connection, Edge, Lane, Network
from trm_stochastic.convert.sumo.vehicle_types import PASSENGER

_EVERYWHERE = "ignoring"  # the class that may use any lane


@dataclass
class Roads:
    nodes: dict[str, Node]
    links: dict[str, Link] = field(default_factory=dict)
    exits: Exits = field(default_factory=dict)
    connections: dict[Turn, list[Connection]] = field(default_factory=dict)
    # The classes that may use each link and each turn.
    classes: dict[Link | Turn, frozenset[str]] = field(default_factory=dict)
    lanes: dict[Link, list[int]] = field(default_factory=dict)  # SUMO's numbers of those it keeps
    limits: dict[Link | Turn, float] = field(default_factory=dict)  # of speed
    lengths: dict[Turn, float] = field(default_factory=dict)  # where it has lanes of its own

    def allows(self, way: Link | Turn, vehicle_class: str) -> bool:
        classes = self.classes.get(way)
        return classes is not None and (vehicle_class in classes or vehicle_class == _EVERYWHERE)


def roads_of(network: Network, fleet: Fleet, notes: Notes) -> Roads:
    nodes = {name: Node(at, "", False, Control.UNSTATED) for name, at in network.points.items()}
    roads = Roads(nodes)
    # A lane that cars may use counts. Only a road without one has the lanes of other classes.
    ranks = [{fleet.usual_class}, {PASSENGER, *fleet.drivers}]
    for edge in network.edges.values():
        _add_link(roads, edge, ranks, fleet, notes)
    if not roads.links:
        raise InputError(f"{network.path}: the network has no edge that cars may use")

    of_turn: defaultdict[Turn, list[Connection]] = defaultdict(list)
    for each in network.connections:
        if each.from_ in roads.links and each.to in roads.links:
            of_turn[roads.links[each.from_], roads.links[each.to]].append(each)
    for turn, connections in of_turn.items():
        usable = ([each for each in connections if each.classes & rank] for rank in ranks)
        kept = next(filter(None, usable), None)
        if kept:
            _add_turn(roads, turn, kept)
            roads.classes[turn] = frozenset[str]().union(*(each.classes for each in connections))
    if network.crossings:
        notes.add("dropped", f"pedestrian crossings, of which there are {network.crossings:,}")
    return roads


def listed_lane_km(network: Network) -> float:
    return sum(lane.length for edge in network.edges.values() for lane in edge.lanes) / 1000


def _add_link(roads: Roads, edge: Edge, ranks: list[set[str]], fleet: Fleet, notes: Notes) -> None:
    usable = (
        [n for n, lane in enumerate(edge.lanes) if lane.classes & rank and lane.speed]
        for rank in ranks
    )
    numbers = next(filter(None, usable), [])
    for number, lane in enumerate(edge.lanes):
        if number not in numbers:
            notes.add("dropped", _why_dropped(lane), f"{edge.name}_{number}", -lane.length)
    if not numbers:
        return
    lanes = [edge.lanes[number] for number in numbers]
    limit = fmean(lane.speed for lane in lanes)
    link = Link(
        name=edge.name,
        ids=[edge.name],
        street=one_line(edge.street),
        start=edge.start,
        end=edge.end,
        length=fmean(lane.length for lane in lanes),
        lanes=len(lanes),
        speed=fleet.usual.speed(limit),
        capacity=1 / fleet.usual.headway(fleet.usual.platoon_speed(limit)),
        line=edge.line,
        is_connector=False,
    )
    roads.links[edge.name], roads.exits[link] = link, []
    roads.lanes[link], roads.limits[link] = numbers, limit
    roads.classes[link] = frozenset[str]().union(*(lane.classes for lane in edge.lanes))


def _add_turn(roads: Roads, turn: Turn, connections: list[Connection]) -> None:
    roads.exits[turn[0]].append(turn[1])
    roads.connections[turn] = connections
    limits = [lane.speed for each in connections for lane in each.inside if lane.speed]
    roads.limits[turn] = fmean(limits) if limits else min(roads.limits[link] for link in turn)
    if limits:
        roads.lengths[turn] = fmean(sum(lane.length for lane in c.inside) for c in connections)


def _why_dropped(lane: Lane) -> str:
    if not lane.speed or not lane.classes:
        return "closed lanes"
    if "bus" in lane.classes:
        return "bus lanes; buses use the other lanes of their road"
    if lane.classes <= {"pedestrian", "bicycle", "wheelchair", "scooter"}:
        return "footways and cycle lanes"
    return "tracks, and other lanes that cars may not use"
