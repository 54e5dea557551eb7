"""What an engineer asks of each approach and of the whole network: delay, queues and spillback."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError
from trm_stochastic.network.conditions import Conditions
from trm_stochastic.network.gauges import Gauges
from trm_stochastic.network.network import Network
from trm_stochastic.network.probes import probe_times
from trm_stochastic.results.coordinates import red_spans
from trm_stochastic.results.descriptions import DESCRIPTIONS
from trm_stochastic.results.intervals import Estimate, mean_interval, share_interval

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

MEASURES = (
    "throughput",
    "delay_total",
    "delay_mean",
    "delay_p95",
    "queue_mean",
    "queue_p95",
    "cycle_failure",
    "spillback",
)
WHOLE_NETWORK = "whole network"
_LEVELS = (np.arange(500) + 0.5) / 500
# A solver's error is no vehicle, and less than half of one left behind is no failed cycle.
_NO_TRAFFIC, _LEFT_BEHIND = 1e-6, 0.5


def greens_of(network: Network, conditions: Conditions) -> list[Floats]:
    """For each stop line, the start and end of every whole green after the warm-up."""
    scenario, greens = network.scenario, []
    for line in network.stop_lines:
        reds = np.array([*red_spans(line.controls, conditions.history, scenario.duration)]).reshape(
            -1, 2
        )
        spans = np.column_stack([reds[:-1, 1], reds[1:, 0]])
        greens.append(spans[spans[:, 0] >= scenario.warm_up])
    return greens


def measured(
    network: Network, gauges: Gauges, probes: Floats, scale: float, greens: list[list[Floats]]
) -> Floats:
    """From probes by replica, time and gauge to measures by replica, place and measure."""
    times = probe_times(network.scenario)
    first = min(int(np.searchsorted(times, network.scenario.warm_up * (1 - 1e-12))), len(times) - 2)
    # Each by replica, place and time.
    left, free_time, held, queue, queued = (
        probes[..., gauges.columns[name]].swapaxes(1, 2)
        for name in ("left", "free_time", "held", "queue", "queued")
    )
    served = left[..., -1] - left[..., first]
    free = free_time[..., -1] - free_time[..., first]
    ends = (held[..., first] + held[..., -1]) / 2
    delay = (held[..., first:].sum(axis=-1) - ends) * times[1] - free
    each = np.where(served > _NO_TRAFFIC, served, np.nan)

    found = {name: np.full(served.shape, np.nan) for name in MEASURES}
    found["throughput"] = served / scale / (times[-1] - times[first])
    found["delay_total"], found["delay_mean"] = delay / scale, delay / each
    for n, (line, approach) in enumerate(zip(network.stop_lines, network.approaches, strict=True)):
        cells = np.minimum(queue[:, n, first:], reach := len(approach.on_road))
        found["queue_mean"][:, n] = cells.mean(axis=1) * line.road.dx
        found["queue_p95"][:, n] = np.quantile(cells, 0.95, 1, method="higher") * line.road.dx
        found["spillback"][:, n] = cells.max(axis=1) == reach if reach else np.nan
        for row, spans in enumerate(greens):
            counts = left[row, n]
            stay = _long_stay(times, counts, counts + held[row, n], first)
            found["delay_p95"][row, n] = stay - free[row, n] / each[row, n]
            found["cycle_failure"][row, n] = _failed(times, counts, queued[row, n], spans[n], scale)
    return np.stack([found[name] for name in MEASURES], axis=-1)


def _long_stay(times: Floats, left: Floats, entered: Floats, first: int) -> float:
    """The 95th percentile of the time between the two cumulative counts."""
    lowest = max(left[first], entered[0])
    if left[-1] <= lowest + _NO_TRAFFIC:
        return np.nan
    levels = lowest + (left[-1] - lowest) * _LEVELS
    stays = np.interp(levels, left, times) - np.interp(
        levels, np.maximum.accumulate(entered), times
    )
    stays.sort()
    return float(stays[int(0.95 * len(stays))])


def _failed(times: Floats, left: Floats, standing: Floats, greens: Floats, scale: float) -> float:
    if not len(greens):
        return np.nan
    before = np.searchsorted(times, greens[:, 0] + 1e-9 * times[1]) - 1
    passed = left[np.searchsorted(times, greens[:, 1] - 1e-9 * times[1])] - left[before]
    return np.count_nonzero(standing[before] - passed >= _LEFT_BEHIND * scale) / len(greens)


def places_of(network: Network) -> list[str]:
    names = [line.name for line in network.stop_lines]
    return [*names, WHOLE_NETWORK + " (all)" * (WHOLE_NETWORK in names)]


def estimate(measure: str, values: Floats, confidence: float = 0.95) -> Estimate | None:
    """Over the replicas in which the measure has a value, if any."""
    if not len(known := values[~np.isnan(values)]):
        return None
    is_share = measure == "spillback" and len(known) > 1
    return (share_interval if is_share else mean_interval)(known, confidence)


def measure_variables(network: Network, values: Floats) -> dict[str, Any]:
    """`values` is by (replica,) place and measure."""
    dimensions = ("replica", "place")[3 - values.ndim :]
    return {
        "place": ("place", np.array(places_of(network))),
        **{name: (dimensions, values[..., n]) for n, name in enumerate(MEASURES)},
    }


def measures(result: "xr.Dataset", confidence: float = 0.95) -> "pd.DataFrame":
    """The mean of each measure over the replicas, with its interval, in SI units."""
    import pandas as pd

    if "place" not in result.dims:
        raise InputError("this result has no measures; run it with measures=True")
    rows: list[Mapping[str, Any]] = []
    values = {name: np.atleast_2d(result[name].values) for name in MEASURES}
    for n, place in enumerate(result.place.values.tolist()):
        for name in MEASURES:
            if found := estimate(name, values[name][:, n], confidence):
                mean, low, high = map(float, found)
                figures = {"mean": mean, "low": low, "high": high, "unit": DESCRIPTIONS[name][0]}
                rows.append({"place": place, "measure": name, **figures})
    return pd.DataFrame(rows).set_index(["place", "measure"])
