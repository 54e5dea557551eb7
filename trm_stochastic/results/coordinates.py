"""What a result says of its cells, devices and junctions."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from trm_stochastic.network.conditions import History
from trm_stochastic.network.network import Network
from trm_stochastic.scenario.devices import Detector, Light

if TYPE_CHECKING:
    import xarray as xr


def coordinates(network: Network, history: History, end: float) -> dict[str, Any]:
    """All coordinates, with the red phases that the controls' `history` holds up to `end`."""
    found = fixed_coordinates(network)
    reds = _red_phases({line.name: line.controls for line in network.stop_lines}, history, end)
    found |= _columns("red_phase", reds, ["red_light"], ["red_start", "red_end"])
    if network.turns:
        controls = {t.movement.label: [t.control] for t in network.turns if t.control is not None}
        stops = _red_phases(controls, history, end)
        found |= _columns("stop", stops, ["stop_turn"], ["stop_start", "stop_end"])
    if network.loops:
        found["loop"] = "loop", np.array([", ".join(loop.roads) for loop in network.loops])
    return found


def fixed_coordinates(network: Network) -> dict[str, Any]:
    """The coordinates that do not depend on the run."""
    found = _cells(network) | _devices(network)
    if network.turns:
        found |= _junctions(network)
    points = [(road.name, x, y) for road in network.roads if road.shape for x, y in road.shape]
    if points:
        found |= _columns("shape_point", points, ["shape_road"], ["shape_x", "shape_y"])
    return found


def _cells(network: Network) -> dict[str, Any]:
    cells = slice(network.road_cells)
    road, length = network.cells.road[cells], network.cells.length[cells]
    along = np.arange(network.road_cells) - network.first_cell[road]
    return {
        "road": ("cell", np.array(list(network.road_index))[road]),
        "x": ("cell", (along + 0.5) * length),
        "places": ("cell", network.places[cells]),
        "cell_length": ("cell", length),
        "jam_density": ("cell", network.jam[cells]),
    }


def _devices(network: Network) -> dict[str, Any]:
    def placed(device: Detector | Light) -> tuple[str, str, float]:
        road = network.roads[network.road_index[device.road]]
        return device.name, road.name, road.nearest_boundary(device.at) * road.dx

    detectors = [placed(detector) for detector in network.scenario.detectors]
    lights = [placed(light) for light in network.scenario.lights]
    lights += [(s.name, s.road.name, s.road.length) for s in network.stop_lines[len(lights) :]]
    found = _columns("detector", detectors, ["detector", "detector_road"], ["detector_x"])
    return found | _columns("light", lights, ["light", "light_road"], ["light_x"])


def _junctions(network: Network) -> dict[str, Any]:
    turns = [(way.label, at, way.from_, way.to, way.share) for at, way, _, _ in network.turns]
    texts = ["turn", "turn_junction", "turn_from", "turn_to"]
    found = _columns("turn", turns, texts, ["turn_share"])
    places = [(each.name, each.x, each.y) for each in network.scenario.junctions]
    return found | _columns("junction", places, ["junction"], ["junction_x", "junction_y"])


def _red_phases(
    controls: Mapping[str, Sequence[int]], history: History, end: float
) -> list[tuple[str, float, float]]:
    return [(name, *span) for name in controls for span in red_spans(controls[name], history, end)]


def red_spans(
    controls: Sequence[int], history: History, end: float
) -> Iterator[tuple[float, float]]:
    """The start and the end of each span in which all of these controls are 0."""
    # A change is 1 where a control opens, and -1 where it closes.
    changes = []
    for control in controls:
        for (_, before), (time, value) in pairwise([(0.0, 0.0), *history[control]]):
            changes.append((min(time, end), int(value > 0) - int(before > 0)))
    open_controls, since, red_from = 0, 0.0, None
    for time, change in [*sorted(changes), (end, 0)]:
        # Only what lasts for some time counts, and not what holds between switches of one instant.
        if time > since:
            if open_controls and red_from is not None:
                yield red_from, since
                red_from = None
            elif not open_controls and red_from is None:
                red_from = since
            since = time
        open_controls += change
    if red_from is not None:
        yield red_from, end


def _columns(
    dimension: str, rows: Sequence[Sequence[Any]], texts: list[str], numbers: list[str]
) -> dict[str, Any]:
    """A coordinate for each column of the rows, which hold the texts and then the numbers."""
    return {
        name: (dimension, np.array([row[n] for row in rows], str if name in texts else float))
        for n, name in enumerate(texts + numbers)
    }


def rows_of(result: "xr.Dataset", *names: str) -> list[tuple[Any, ...]]:
    """These coordinates of a result side by side, or no rows if it does not have them."""
    columns = [result[name].values.tolist() for name in names if name in result.coords]
    return list(zip(*columns, strict=True))
