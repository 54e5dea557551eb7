"""The nodes at which the trips of each zone start and end."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Exits
from trm_stochastic.convert.streets.paths import well_joined_nodes

_MOST_NODES = 8


class Access(NamedTuple):
    """For each zone, its nodes on motor links; there may be none."""

    nodes: dict[str, list[str]]
    # For the trips that find no route from those, where the zone is an area and not a given node.
    detours: dict[str, list[str]]


def access_nodes(
    folder: Folder, streets: Streets, exits: Exits, zones: list[str], notes: Notes
) -> Access:
    neighbours, members = defaultdict(set), defaultdict(list)
    for link in streets.links:
        neighbours[link.start].add(link.end)
        neighbours[link.end].add(link.start)
    for name, node in streets.nodes.items():
        members[node.zone].append(name)
    members.pop("", None)
    centres = {} if members else _stated_centres(folder, streets)
    namesakes = sum(zone in members.get(zone, ()) for zone in zones)
    by_id = 2 * namesakes > len(zones) or not (members or centres)
    if by_id:
        notes.add("assumed", "a zone's trips start and end at the node with the zone's id")

    point_of = {name: node.point for name, node in streets.nodes.items() if node.point is not None}
    access, areas = {}, []
    for zone in zones:
        own = [zone] if by_id and zone in streets.nodes else members[zone]
        on_roads = [name for name in own if name in neighbours]
        centroids = [name for name in on_roads if streets.nodes[name].is_centroid]
        # A node in the middle of a street would keep short links there from being merged.
        nodes = centroids or [name for name in on_roads if len(neighbours[name]) != 2] or on_roads
        access[zone] = nodes[:: max(1, math.ceil(len(nodes) / _MOST_NODES))]
        if len(on_roads) > 1 and not centroids:
            text = f"trips are spread over up to {_MOST_NODES} nodes of zones with no centroid"
            notes.add("assumed", text, zone)
        points = [point_of[name] for name in own if name in point_of]
        if points:
            centres[zone] = sum(points) / len(points)
        if zone in centres and not centroids and (len(own) > 1 or not on_roads):
            areas.append(zone)

    homeless = {zone: centres[zone] for zone in areas if not access[zone]}
    for zone, nearest in _nearest(homeless, neighbours, point_of).items():
        access[zone] = [nearest]
        text = "zones without a node on a motor link use the nearest one"
        notes.add("assumed", text, f"{zone} (node {nearest})")
    joined = well_joined_nodes(exits) if areas else set()
    cut_off = {zone: centres[zone] for zone in areas if joined.isdisjoint(access[zone])}
    detours = _nearest(cut_off, [name for name in neighbours if name in joined], point_of)
    return Access(access, {zone: [node] for zone, node in detours.items()})


def _nearest(
    centres: dict[str, complex], nodes: Iterable[str], point_of: dict[str, complex]
) -> dict[str, str]:
    names = [name for name in nodes if name in point_of]
    places = np.array([point_of[name] for name in names])
    return {zone: names[np.abs(places - at).argmin()] for zone, at in centres.items() if names}


def _stated_centres(folder: Folder, streets: Streets) -> dict[str, complex]:
    rows = folder.optional("zone")
    if rows is None:
        return {}
    columns = zip(rows.ids("zone_id"), rows.numbers("x"), rows.numbers("y"), strict=True)
    return {
        zone: streets.measures.project(complex(x, y))
        for zone, x, y in columns
        if x is not None and y is not None
    }
