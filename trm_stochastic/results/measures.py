"""What an engineer asks of each approach and of the whole network: delay, queues and spillback."""

from typing import TYPE_CHECKING, Any

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError
from trm_stochastic.network.conditions import Conditions
from trm_stochastic.network.gauges import Gauges
from trm_stochastic.network.network import Network
from trm_stochastic.network.probes import probe_times
from trm_stochastic.results.coordinates import red_spans
from trm_stochastic.results.descriptions import UNITS
from trm_stochastic.results.intervals import Estimate, mean_interval, share_interval
from trm_stochastic.results.samples import NO_TRAFFIC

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
# The shares of the vehicles whose stays are sampled for their percentile.
_SAMPLED_SHARES = (np.arange(500) + 0.5) / 500
# A cycle fails if it leaves this many vehicles behind.
_LEFT_BEHIND = 0.5


def greens_of(network: Network, conditions: Conditions) -> list[Floats]:
    """For each stop line, the start and end of every whole green after the warm-up."""
    greens = []
    for line in network.stop_lines:
        red_phases = list(red_spans(line.controls, conditions.history, network.scenario.duration))
        reds = np.array(red_phases).reshape(-1, 2)
        spans = np.column_stack([reds[:-1, 1], reds[1:, 0]])
        greens.append(spans[spans[:, 0] >= network.scenario.warm_up])
    return greens


def measured(
    network: Network, gauges: Gauges, probes: Floats, scale: float, greens: list[list[Floats]]
) -> Floats:
    """Turn probes by replica, time and gauge into measures by replica, place and measure."""
    times = probe_times(network.scenario)
    first = min(int(np.searchsorted(times, network.scenario.warm_up * (1 - 1e-12))), len(times) - 2)
    # Each by replica, place and time.
    left, free_time, held, queue, queued = (
        probes[..., gauges.columns[name]].swapaxes(1, 2)
        for name in ("left", "free_time", "held", "queue", "queued")
    )
    served = left[..., -1] - left[..., first]
    free = free_time[..., -1] - free_time[..., first]
    # The time spent in a place is the integral of what it holds, by the trapezoidal rule.
    ends = (held[..., first] + held[..., -1]) / 2
    delay = (held[..., first:].sum(axis=-1) - ends) * times[1] - free
    served_or_nan = np.where(served > NO_TRAFFIC, served, np.nan)

    found = {name: np.full(served.shape, np.nan) for name in MEASURES}
    found["throughput"] = served / scale / (times[-1] - times[first])
    found["delay_total"] = delay / scale
    found["delay_mean"] = delay / served_or_nan
    for n, line in enumerate(network.stop_lines):
        most_cells = len(network.approaches[n].on_road)
        cells = np.minimum(queue[:, n, first:], most_cells)
        found["queue_mean"][:, n] = cells.mean(axis=1) * line.road.dx
        found["queue_p95"][:, n] = np.quantile(cells, 0.95, axis=1, method="higher") * line.road.dx
        if most_cells:
            found["spillback"][:, n] = cells.max(axis=1) == most_cells
        for replica, spans in enumerate(greens):
            at = replica, n
            stay = _stay_p95(times, left[at], left[at] + held[at], first)
            found["delay_p95"][at] = stay - free[at] / served_or_nan[at]
            found["cycle_failure"][at] = _failures(times, left[at], queued[at], spans[n], scale)
    return np.stack([found[name] for name in MEASURES], axis=-1)


def _stay_p95(times: Floats, left: Floats, entered: Floats, first: int) -> float:
    """The 95th percentile of the time between the two cumulative counts."""
    lowest = max(left[first], entered[0])
    if left[-1] <= lowest + NO_TRAFFIC:
        return np.nan
    counts = lowest + (left[-1] - lowest) * _SAMPLED_SHARES
    entry_times = np.interp(counts, np.maximum.accumulate(entered), times)
    stays = np.sort(np.interp(counts, left, times) - entry_times)
    return float(stays[int(0.95 * len(stays))])


def _failures(times: Floats, left: Floats, queued: Floats, greens: Floats, scale: float) -> float:
    """The share of the greens that do not clear the queue that they began with."""
    if not len(greens):
        return np.nan
    before = np.searchsorted(times, greens[:, 0] + 1e-9 * times[1]) - 1
    passed = left[np.searchsorted(times, greens[:, 1] - 1e-9 * times[1])] - left[before]
    return np.count_nonzero(queued[before] - passed >= _LEFT_BEHIND * scale) / len(greens)


def places_of(network: Network) -> list[str]:
    names = [line.name for line in network.stop_lines]
    return [*names, f"{WHOLE_NETWORK} (all)" if WHOLE_NETWORK in names else WHOLE_NETWORK]


def estimate(measure: str, values: Floats, confidence: float = 0.95) -> Estimate | None:
    """The mean over the replicas in which the measure has a value, or None if it has in none."""
    known = values[~np.isnan(values)]
    if not len(known):
        return None
    if measure == "spillback" and len(known) > 1:
        return share_interval(known, confidence)
    return mean_interval(known, confidence)


def measure_variables(network: Network, values: Floats) -> dict[str, Any]:
    """The variables of a result, from `values` by (replica,) place and measure."""
    axes = ("replica", "place") if values.ndim == 3 else ("place",)
    variables = {name: (axes, values[..., n]) for n, name in enumerate(MEASURES)}
    return {"place": ("place", np.array(places_of(network))), **variables}


def measures(result: "xr.Dataset", confidence: float = 0.95) -> "pd.DataFrame":
    """Tabulate the throughput, delay and queues of a result, as means over its replicas.

    The measures of the whole network are `throughput`, `delay_total` and `delay_mean`. An approach
    to a light or a signal also has `delay_p95`, `queue_mean`, `queue_p95`, `cycle_failure` and
    `spillback`.

    Args:
        result: A result that was run with `measures=True`.
        confidence: The probability that an interval covers the true mean.

    Returns:
        A row for each place and measure that has a value, with the `mean`, its interval from `low`
        to `high`, and their SI `unit`. Without two replicas, the interval is NaN.

    Raises:
        InputError: The result has no measures.

    Examples:
        >>> result = trm.simulate("intersection", replicas=2, seed=1, measures=True)
        >>> trm.measures(result).loc["whole network", "unit"].to_dict()
        {'throughput': 'veh/s', 'delay_total': 'veh s', 'delay_mean': 's'}
    """
    import pandas as pd

    if "place" not in result.dims:
        raise InputError("this result has no measures; run it with measures=True")
    rows = []
    values = {name: np.atleast_2d(result[name].values) for name in MEASURES}
    for n, place in enumerate(result.place.values.tolist()):
        for name in MEASURES:
            found = estimate(name, values[name][:, n], confidence)
            if found is not None:
                rows.append((place, name, *map(float, found), UNITS[name]))
    columns = ["place", "measure", "mean", "low", "high", "unit"]
    return pd.DataFrame(rows, columns=columns).set_index(["place", "measure"])
