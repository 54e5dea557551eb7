"""The xarray.Dataset that every method returns."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from trm_stochastic.arrays import Floats
from trm_stochastic.control.conditions import Conditions
from trm_stochastic.formats.scenario_file import dumps
from trm_stochastic.network.network import Network
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.version import __version__

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1

_DESCRIPTIONS = {
    "time": ("s", "time since the start"),
    "replica": ("1", "index of the replica"),
    "road": ("1", "road of the cell"),
    "x": ("m", "centre of the cell along its road"),
    "places": ("1", "places in the cell"),
    "cell_length": ("m", "length of the cell"),
    "jam_density": ("veh/m", "jam density over all lanes"),
    "density_mean": ("veh/m", "mean density over all lanes"),
    "density_std": ("veh/m", "standard deviation of the density between replicas"),
    "density_path": ("veh/m", "density in the first replica"),
    "count": ("1", "occupied units"),
    "arrived": ("veh", "vehicles that have arrived"),
    "waiting": ("veh", "vehicles waiting to enter"),
    "on_road": ("veh", "vehicles on the roads"),
    "exited": ("veh", "vehicles that have left"),
    "detector": ("1", "name of the detector"),
    "detector_road": ("1", "road of the detector"),
    "detector_x": ("m", "cell boundary of the detector"),
    "passed": ("veh", "vehicles past the detector"),
    "detector_density": ("veh/m", "density in the cell before the detector"),
    "light": ("1", "name of the light"),
    "light_road": ("1", "road of the light"),
    "light_x": ("m", "cell boundary of the light"),
    "served": ("veh", "vehicles past the light"),
    "queue": ("m", "distance from the light to the back of its queue"),
    "red_light": ("1", "light of the red phase"),
    "red_start": ("s", "start of the red phase"),
    "red_end": ("s", "end of the red phase"),
}


@dataclass(frozen=True)
class Samples:
    """What a method has computed, in units and not yet in vehicles."""

    times: Floats
    readings: Floats  # (replica,) time, gauge
    count_mean: Floats
    method: str
    count_std: Floats | None = None
    group_sums: Any = None  # group, time, cell; replica r is in group r mod groups
    first_counts: Any = None
    counts: Any = None
    seed: int = 0
    events: int = 0
    scale: float | None = None  # if it is not the scenario's


def record_times(scenario: Scenario) -> Floats:
    """Multiples of the recording interval, and the end."""
    duration, interval = scenario.duration, scenario.record_interval
    multiples = np.arange(max(1, math.ceil(round(duration / interval, 7)))) * interval
    # Rounded, so that 3 * 0.1 s is the 0.3 s that a user will ask for.
    return np.append(multiples.round(14 - math.ceil(math.log10(duration))), duration)


def to_dataset(network: Network, samples: Samples, conditions: Conditions) -> "xr.Dataset":
    import xarray as xr

    scale = samples.scale or network.scenario.scale
    per_density = scale * network.cells.length[: network.road_cells]
    variables = _gauge_variables(network, samples.readings, scale)
    for name, counts in (
        ("density_mean", samples.count_mean),
        ("density_std", samples.count_std),
        ("density_path", samples.first_counts),
    ):
        if counts is not None:
            variables[name] = ("time", "cell"), counts / per_density
    if samples.counts is not None:
        variables["count"] = ("replica", "time", "cell"), samples.counts
    coordinates = {
        "time": samples.times,
        **({"replica": np.arange(len(samples.readings))} if samples.readings.ndim == 3 else {}),
        **_cell_coordinates(network),
        **_device_coordinates(network),
        **_red_phases(network, conditions, samples.times[-1]),
    }
    attributes = {
        "format": FORMAT,
        "version": __version__,
        "method": samples.method,
        # netCDF has no integer wider than 64 bits.
        "seed": samples.seed if samples.seed < 2**63 else str(samples.seed),
        "events": samples.events,
        "scale": network.scenario.scale,
        "scenario": dumps(network.scenario),
    }
    dataset = xr.Dataset(variables, coordinates, attributes)
    for key, variable in dataset.variables.items():
        variable.attrs["units"], variable.attrs["long_name"] = _DESCRIPTIONS[str(key)]
    return dataset


def _gauge_variables(network: Network, readings: Floats, scale: float) -> dict[str, Any]:
    scenario = network.scenario
    detector_dx, light_dx = (
        np.array([scenario.roads[network.road_index[device.road]].dx for device in devices])
        for devices in (scenario.detectors, scenario.lights)
    )
    detectors, lights = len(detector_dx), len(light_dx)
    arrived, exited, passed, served, waiting, on_road, at_detector, queued = np.split(
        readings, np.cumsum([1, 1, detectors, lights, 1, 1, detectors]), axis=-1
    )
    axes = ("replica", "time")[3 - readings.ndim :]
    totals = {"arrived": arrived, "waiting": waiting, "on_road": on_road, "exited": exited}
    return {
        **{name: (axes, units[..., 0] / scale) for name, units in totals.items()},
        "passed": ((*axes, "detector"), passed / scale),
        "detector_density": ((*axes, "detector"), at_detector / (scale * detector_dx)),
        "served": ((*axes, "light"), served / scale),
        "queue": ((*axes, "light"), queued * light_dx),
    }


def _cell_coordinates(network: Network) -> dict[str, Any]:
    cells = slice(network.road_cells)
    road, length = network.cells.road[cells], network.cells.length[cells]
    along = np.arange(network.road_cells) - network.first_cell[road]
    return {
        "road": ("cell", _texts(list(network.road_index))[road]),
        "x": ("cell", (along + 0.5) * length),
        "places": ("cell", network.places[cells]),
        "cell_length": ("cell", length),
        "jam_density": ("cell", network.diagrams.jam[road]),
    }


def _device_coordinates(network: Network) -> dict[str, Any]:
    scenario = network.scenario
    coordinates = {}
    for kind, devices in (("detector", scenario.detectors), ("light", scenario.lights)):
        roads = [scenario.roads[network.road_index[device.road]] for device in devices]
        lines = [r.nearest_boundary(d.at) * r.dx for r, d in zip(roads, devices, strict=True)]
        coordinates[kind] = kind, _texts([device.name for device in devices])
        coordinates[f"{kind}_road"] = kind, _texts([road.name for road in roads])
        coordinates[f"{kind}_x"] = kind, np.array(lines)
    return coordinates


def _red_phases(network: Network, conditions: Conditions, end: float) -> dict[str, Any]:
    phases = [
        (name, start, min(stop, end))
        for name, control in network.lights.items()
        for (start, value), (stop, _) in pairwise([*conditions.history[control], (end, 0.0)])
        if value == 0 and start < min(stop, end)
    ]
    return {
        "red_light": ("red_phase", _texts([phase[0] for phase in phases])),
        "red_start": ("red_phase", np.array([phase[1] for phase in phases])),
        "red_end": ("red_phase", np.array([phase[2] for phase in phases])),
    }


def _texts(texts: list[str]) -> Any:
    return np.array(texts, dtype=str)
