"""The xarray.Dataset that every method returns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from trm_stochastic.arrays import Floats
from trm_stochastic.control.conditions import Conditions
from trm_stochastic.formats.scenario_file import dumps
from trm_stochastic.network.network import Network
from trm_stochastic.results.coordinates import coordinates
from trm_stochastic.results.descriptions import DESCRIPTIONS
from trm_stochastic.results.gridlock import gridlock_times
from trm_stochastic.results.samples import Samples
from trm_stochastic.version import __version__

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1
# Fewer vehicles than this are the error of a solver, and have no split.
_NO_TRAFFIC = 1e-6


def to_dataset(network: Network, samples: Samples, conditions: Conditions) -> "xr.Dataset":
    import xarray as xr

    scale = samples.scale or network.scenario.scale
    per_density = scale * network.cells.length[: network.road_cells]
    variables = _gauge_variables(network, samples, scale) | _turn_variables(network, samples, scale)
    for name, counts in (
        ("density_mean", samples.count_mean),
        ("density_std", samples.count_std),
        ("density_path", samples.first_counts),
    ):
        if counts is not None:
            variables[name] = ("time", "cell"), counts / per_density
    if samples.counts is not None:
        variables["count"] = ("replica", "time", "cell"), samples.counts
    axes = {
        "time": samples.times,
        **({"replica": np.arange(len(samples.readings))} if samples.readings.ndim == 3 else {}),
        **coordinates(network, conditions, samples.times[-1]),
    }
    attributes = {
        "format": FORMAT,
        "version": __version__,
        "method": samples.method,
        # netCDF has no integer wider than 64 bits.
        "seed": samples.seed if samples.seed < 2**63 else str(samples.seed),
        "events": samples.events,
        "scale": network.scenario.scale,
        **samples.attributes,
        "scenario": dumps(network.scenario),
    }
    dataset = xr.Dataset(variables, axes, attributes)
    for key, variable in dataset.variables.items():
        variable.attrs["units"], variable.attrs["long_name"] = DESCRIPTIONS[str(key)]
    return dataset


def _gauge_variables(network: Network, samples: Samples, scale: float) -> dict[str, Any]:
    roads, detectors = network.roads, network.scenario.detectors
    detector_dx = np.array([roads[network.road_index[each.road]].dx for each in detectors])
    line_dx = np.array([line.road.dx for line in network.stop_lines])
    widths = [1, 1, len(detectors), len(line_dx), 1, 1, len(detectors), len(network.loops)]
    arrived, exited, passed, served, waiting, on_road, at_detector, in_loop, queued = np.split(
        samples.readings, np.cumsum(widths), axis=-1
    )
    axes = ("replica", "time")[3 - samples.readings.ndim :]
    totals = {"arrived": arrived, "waiting": waiting, "on_road": on_road, "exited": exited}
    variables = {
        **{name: (axes, units[..., 0] / scale) for name, units in totals.items()},
        "passed": ((*axes, "detector"), passed / scale),
        "detector_density": ((*axes, "detector"), at_detector / (scale * detector_dx)),
        "served": ((*axes, "light"), served / scale),
        "queue": ((*axes, "light"), queued * line_dx),
    }
    if network.loops:
        locked = gridlock_times(network, samples.times, in_loop)
        variables["gridlock_time"] = (*axes[:-1], "loop"), locked
    return variables


def _turn_variables(network: Network, samples: Samples, scale: float) -> dict[str, Any]:
    if not network.turns:
        return {}
    mean: Floats = samples.turned_mean / scale
    approach = network.reactions.source[network.gauges.turns]
    leaving = np.bincount(approach, mean[-1])[approach]
    return {
        "turned": (("replica", "turn")[2 - samples.turned.ndim :], samples.turned / scale),
        "turned_mean": (("time", "turn"), mean),
        "split": ("turn", mean[-1] / np.where(leaving > _NO_TRAFFIC, leaving, np.nan)),
    }
