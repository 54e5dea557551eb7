"""What a result says of its cells, devices and junctions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from trm_stochastic.network.conditions import History
from trm_stochastic.network.network import Network


def coordinates(network: Network, history: History, end: float) -> dict[str, Any]:
    lines = {line.name: line.controls for line in network.stop_lines}
    gated = {way.label: [gate] for _, way, _, gate in network.turns if gate is not None}
    stops = _stops(gated, history, end)
    return {
        **fixed_coordinates(network),
        **_table("red_phase", "red_light red_start red_end", _stops(lines, history, end), 1),
        **_table("stop", "stop_turn stop_start stop_end", stops, 1, bool(network.turns)),
        **_table("loop", "loop", [[", ".join(loop.roads)] for loop in network.loops], 1, False),
    }


def fixed_coordinates(network: Network) -> dict[str, Any]:
    """Those that do not depend on the run."""
    junctions = _junctions(network) if network.turns else {}
    return {**_cells(network), **_devices(network), **junctions, **_shapes(network)}


def _cells(network: Network) -> dict[str, Any]:
    cells = slice(network.road_cells)
    road, length = network.cells.road[cells], network.cells.length[cells]
    along = np.arange(network.road_cells) - network.first_cell[road]
    return {
        "road": ("cell", np.array(list(network.road_index))[road]),
        "x": ("cell", (along + 0.5) * length),
        "places": ("cell", network.places[cells]),
        "cell_length": ("cell", length),
        "jam_density": ("cell", network.diagrams.jam[road]),
    }


def _devices(network: Network) -> dict[str, Any]:
    def placed(name: str, road_name: str, at: float) -> tuple[str, str, float]:
        road = network.roads[network.road_index[road_name]]
        return name, road_name, road.nearest_boundary(at) * road.dx

    scenario = network.scenario
    detectors = [placed(each.name, each.road, each.at) for each in scenario.detectors]
    lights = [placed(each.name, each.road, each.at) for each in scenario.lights]
    lights += [(s.name, s.road.name, s.road.length) for s in network.stop_lines[len(lights) :]]
    return {
        **_table("detector", "detector detector_road detector_x", detectors, 2),
        **_table("light", "light light_road light_x", lights, 2),
    }


def _junctions(network: Network) -> dict[str, Any]:
    turns = [(way.label, at, way.from_, way.to, way.share) for at, way, _, _ in network.turns]
    places = [(each.name, each.x, each.y) for each in network.scenario.junctions]
    return {
        **_table("turn", "turn turn_junction turn_from turn_to turn_share", turns, 4),
        **_table("junction", "junction junction_x junction_y", places, 1),
    }


def _shapes(network: Network) -> dict[str, Any]:
    points = [(road.name, x, y) for road in network.roads for x, y in road.shape or ()]
    return _table("shape_point", "shape_road shape_x shape_y", points, 1, False)


def _stops(
    gates: Mapping[str, Sequence[int]], history: History, end: float
) -> Iterator[tuple[str, float, float]]:
    for name, controls in gates.items():
        yield from ((name, *span) for span in red_spans(controls, history, end))


def red_spans(
    controls: Sequence[int], history: History, end: float
) -> Iterator[tuple[float, float]]:
    """The start and the end of each span in which all of these controls are 0."""
    changes = sorted(
        (time, (value > 0) - (before > 0))
        for control in controls
        for (_, before), (time, value) in pairwise([(0.0, 0.0), *history[control]])
    )
    green, since, red_from = 0, 0.0, None
    for time, change in [*changes, (end, 0)]:
        # Only what lasts for some time counts, and not what holds between switches of one instant.
        if min(time, end) > since:
            if green and red_from is not None:
                yield red_from, since
            red_from = None if green else since if red_from is None else red_from
            since = min(time, end)
        green += change
    if red_from is not None:
        yield red_from, end


def _table(
    dimension: str, names: str, rows: Iterable[Sequence[Any]], texts: int, if_empty: bool = True
) -> dict[str, Any]:
    """A coordinate for each column of the rows. The first `texts` of them hold text."""
    rows = list(rows)
    return {
        name: (dimension, np.array([row[n] for row in rows], str if n < texts else float))
        for n, name in enumerate(names.split())
        if rows or if_empty
    }
