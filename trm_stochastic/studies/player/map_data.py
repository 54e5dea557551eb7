"""The roads, junctions, turns and devices, as the page draws them."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import ConvexHull

from trm_stochastic.network.network import Network
from trm_stochastic.results.coordinates import rows_of
from trm_stochastic.studies.player.courses import TAPER, fork_of
from trm_stochastic.studies.player.lamps import Lamps
from trm_stochastic.studies.player.ribbon import Ribbon
from trm_stochastic.studies.player.street_plan import LANE_WIDTH, LEAST_BEND, Street, bend, stated


def map_data(
    result: xr.Dataset, network: Network | None, plan: dict[str, Street], lamps: Lamps
) -> dict[str, Any]:
    every = {id(lamp): lamp for own in lamps for lamp in own.values()}
    lamp_number = {key: number for number, key in enumerate(every)}
    road_number = {name: number for number, name in enumerate(plan)}
    closed = {road["name"] for road in stated(result, "road") if road.get("exit") == "closed"}

    def on_road(road: str, metres: float) -> dict[str, Any]:
        street = plan[road]
        station = street.station(street.cell_count * metres / street.length)
        return {"road": road_number[road], "station": station}

    restrictions = []
    for number, lamp in lamps.of_restriction.items():
        assert network is not None
        own = network.scenario.restrictions[number]
        street, road = plan[own.road], network.roads[network.road_index[own.road]]
        boundaries = [road.cell_count] if own.toward else own.boundaries_on(road)
        restrictions.append(
            {
                "name": own.name or "restriction",
                "road": road_number[own.road],
                "stations": [street.station(boundaries[end]) for end in (0, -1)],
                "lamp": lamp_number[id(lamp)],
            }
        )
    turns = []
    for number, (before, after) in enumerate(rows_of(result, "turn_from", "turn_to")):
        turn = {"from": road_number[before], "lamp": lamp_number.get(id(lamps.of_turn.get(number)))}
        turns.append(turn | _ways(plan[before], plan[after]))
    lights = rows_of(result, "light_road", "light_x")
    detectors = rows_of(result, "detector", "detector_road", "detector_x")
    return {
        "laneWidth": LANE_WIDTH,
        "taper": TAPER,
        "roads": [_road(street) | {"isClosed": name in closed} for name, street in plan.items()],
        "junctions": _junctions(result, plan),
        "turns": turns,
        "lights": [
            on_road(*lights[number]) | {"lamp": lamp_number[id(lamp)]}
            for number, lamp in lamps.of_light.items()
        ],
        "detectors": [on_road(road, x) | {"name": name} for name, road, x in detectors],
        "restrictions": restrictions,
        "ramps": [] if network is None else _ramps(network, list(plan.values())),
        "lamps": [
            {"times": lamp.times.astype(float), "shows": lamp.shows.astype(np.uint8)}
            for lamp in every.values()
        ],
    }


def _road(street: Street) -> dict[str, Any]:
    return {
        "name": street.name,
        "line": street.ribbon.between(street.begin, street.end).flat(),
        "innerEdge": street.inner_edge,
        "laneStarts": [fork_of(street, lane) for lane in range(len(street.section.lanes))],
        "isCompartment": street.is_compartment,
    }


def _ways(before: Street, after: Street) -> dict[str, Any]:
    """The lanes of a turn, and a way through the junction from each."""
    angle, lanes = bend(before, after), before.section.choice(after.name).usual
    onto = after.lanes_in(0)
    if after.name not in before.section.by_exit and abs(angle) > LEAST_BEND:
        lanes = lanes[:1] if angle < 0 else lanes[-1:]
    targets = [onto[min(n, len(onto) - 1)] for n in range(len(lanes))]
    if angle > -LEAST_BEND:
        targets = [onto[max(n - len(lanes), -len(onto))] for n in range(len(lanes))]
    ways = [before.way_into(lane, after, to) for lane, to in zip(lanes, targets, strict=True)]
    return {"bend": round(angle, 3), "lanes": lanes, "ways": [way.flat() for way in ways]}


def _junctions(result: xr.Dataset, plan: dict[str, Street]) -> list[dict[str, Any]]:
    """Each is the least convex shape around the ends of its roads."""
    corners: defaultdict[str, dict[tuple[str, bool], Ribbon]] = defaultdict(dict)
    for junction, before, after in rows_of(result, "turn_junction", "turn_from", "turn_to"):
        for name, comes_in in ((before, True), (after, False)):
            if (name, comes_in) not in corners[junction]:
                street = plan[name]
                lanes = street.lanes_in(street.cell_count if comes_in else 0)
                edges = street.inner_edge + LANE_WIDTH * np.array([lanes[0], lanes[-1] + 1])
                station = street.end if comes_in else street.begin
                corners[junction][name, comes_in] = street.ribbon.at([station] * 2).shifted(edges)
    found = []
    for ends in corners.values():
        ribbon = Ribbon._make(map(np.concatenate, zip(*ends.values(), strict=True)))
        points = ribbon.points - ribbon.points.mean()
        hull = ConvexHull(np.column_stack([points.real, points.imag]), qhull_options="QJ").vertices
        found.append({"outline": Ribbon._make(column[hull] for column in ribbon).flat()})
    return found


def _ramps(network: Network, streets: list[Street]) -> list[dict[str, Any]]:
    found = []
    for name, ramp in network.ramps.items():
        own, is_entering = network.controls[ramp.gate].reactions, ramp.feeder is not None
        cell = (
            network.reactions.target[own[0]] if is_entering else network.reactions.source[own[-1]]
        )
        street = streets[network.cells.road[cell]]
        cell -= street.cells.start
        line = street.ramp(cell + (not is_entering), street.lanes_in(cell)[-1], is_entering)
        found.append({"name": name, "line": line.flat()})
    return found
