"""The nodes at which the trips of each zone start and end."""

import math
from collections import defaultdict

import numpy as np

from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.notes import Notes

_MOST_NODES = 8


def access_nodes(
    folder: Folder, streets: Streets, zones: list[str], notes: Notes
) -> dict[str, list[str]]:
    """For each zone, its nodes on motor links; there may be none."""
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
    access = {}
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
        if points and not on_roads:
            centres[zone] = sum(points) / len(points)

    placed = {name: point_of[name] for name in neighbours if name in point_of}
    names, places = list(placed), np.array(list(placed.values()))
    for zone in (zone for zone in zones if placed and not access[zone] and zone in centres):
        access[zone] = [names[np.abs(places - centres[zone]).argmin()]]
        text = "zones without a node on a motor link use the nearest one"
        notes.add("assumed", text, f"{zone} (node {access[zone][0]})")
    return access


def _stated_centres(folder: Folder, streets: Streets) -> dict[str, complex]:
    rows = folder.optional("zone")
    if rows is None:
        return {}
    columns = zip(rows.ids("zone_id"), rows.numbers("x"), rows.numbers("y"), strict=True)
    return {
        zone: streets.project(complex(x, y))
        for zone, x, y in columns
        if x is not None and y is not None
    }
