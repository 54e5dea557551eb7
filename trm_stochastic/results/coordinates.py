"""What a result says of its cells, devices and junctions."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups, Ints
from trm_stochastic.common.runs import begins_run, following, latest, members_of, previous
from trm_stochastic.network.network import Network
from trm_stochastic.network.switches import Switches
from trm_stochastic.scenario.devices import Detector, Light

if TYPE_CHECKING:
    import xarray as xr


def coordinates(network: Network, switches: Switches, end: float) -> dict[str, Any]:
    """All coordinates, with the red phases that the switches make up to `end`."""
    found = fixed_coordinates(network)
    lines = {line.name: line.controls for line in network.stop_lines}
    reds = _red_phases(lines, switches, end)
    found |= _along("red_phase", ["red_light", "red_start", "red_end"], reds)
    if network.turns:
        turns = {t.movement.label: [t.control] for t in network.turns if t.control is not None}
        stops = _red_phases(turns, switches, end)
        found |= _along("stop", ["stop_turn", "stop_start", "stop_end"], stops)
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
    controls: Mapping[str, Sequence[int]], switches: Switches, end: float
) -> tuple[Any, Floats, Floats]:
    """The name, the start and the end of each span in which all controls of a name are 0."""
    names = np.array(list(controls), str)
    if not controls:
        return names, np.zeros(0), np.zeros(0)
    owner, time, open_controls = _open_controls(list(controls.values()), switches)
    # Only what lasts for some time counts, and not what holds between switches of one instant.
    lasts = following(begins_run(owner, time)) & (time < end)
    owner, time, is_red = owner[lasts], time[lasts], open_controls[lasts] == 0
    is_new = begins_run(owner, is_red)
    owner, time, is_red = owner[is_new], time[is_new], is_red[is_new]
    until = np.where(following(begins_run(owner)), end, following(time))
    return names[owner[is_red]], time[is_red], until[is_red]


def _open_controls(groups: list[Sequence[int]], switches: Switches) -> tuple[Ints, Floats, Ints]:
    """For each switch in each group, the group, the time and how many controls are then open."""
    controls = np.array([control for group in groups for control in group])
    of_control = Groups.by_label(switches.control, controls.max() + 1)
    member, place = members_of(of_control, controls)
    _, time, value = switches.take(of_control.members[place])
    is_open = (value > 0).astype(np.int64)
    opened = is_open - previous(is_open) * ~begins_run(member)
    owner = np.arange(len(groups)).repeat([len(group) for group in groups])[member]
    order = np.lexsort((time, owner))
    so_far = opened[order].cumsum()
    in_earlier_groups = (so_far - opened[order])[latest(begins_run(owner))]
    return owner, time[order], so_far - in_earlier_groups


def _columns(
    dimension: str, rows: Sequence[Sequence[Any]], texts: list[str], numbers: list[str]
) -> dict[str, Any]:
    """A coordinate for each column of the rows, which hold the texts and then the numbers."""
    return {
        name: (dimension, np.array([row[n] for row in rows], str if name in texts else float))
        for n, name in enumerate(texts + numbers)
    }


def _along(dimension: str, names: list[str], columns: Sequence[Any]) -> dict[str, Any]:
    return {name: (dimension, column) for name, column in zip(names, columns, strict=True)}


def rows_of(result: "xr.Dataset", *names: str) -> list[tuple[Any, ...]]:
    """These coordinates of a result side by side, or no rows if it does not have them."""
    columns = [result[name].values.tolist() for name in names if name in result.coords]
    return list(zip(*columns, strict=True))
