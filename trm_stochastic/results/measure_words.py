"""The measures and the watches of a result, as rows of text."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from trm_stochastic.common.wording import plus_minus, rounded, time_span
from trm_stochastic.results.intervals import Estimate, share_interval
from trm_stochastic.results.measures import estimate


class MeasureWords(NamedTuple):
    label: str
    unit: str
    factor: float = 1.0  # from SI to that unit


MEASURE_WORDS = {
    "throughput": MeasureWords("throughput", "veh/h", 3600.0),
    "delay_mean": MeasureWords("mean delay", "s"),
    "delay_p95": MeasureWords("95 % delay", "s"),
    "queue_mean": MeasureWords("mean queue", "m"),
    "queue_p95": MeasureWords("95 % queue", "m"),
    "cycle_failure": MeasureWords("failed cycles", "%", 100.0),
    "spillback": MeasureWords("spillback", "%", 100.0),
    "delay_total": MeasureWords("total delay", "veh h", 1 / 3600),
}
_IN_TABLES = [name for name in MEASURE_WORDS if name != "delay_total"]


def with_margin(value: float, high: float) -> str:
    """A value ± the way to the upper end of its interval, or the bare value if that is NaN."""
    return plus_minus(value, high - value)


def measure_rows(result: xr.Dataset, most: int) -> list[tuple[str, ...]]:
    """Two rows of headings, up to `most` approaches and the whole network."""
    places = result.place.values.tolist()
    shown = _IN_TABLES if len(places) > 1 else ["throughput", "delay_mean"]
    rows = [
        ("Measures", *(MEASURE_WORDS[name].label for name in shown)),
        ("", *(MEASURE_WORDS[name].unit for name in shown)),
    ]
    for n in [*range(min(len(places) - 1, most)), -1]:
        cells = (_in_words(name, np.atleast_1d(result[name].values[..., n])) for name in shown)
        rows.append((places[n], *cells))
    return rows


def measure_note(result: xr.Dataset) -> str:
    note = "Measures cover the whole run, with no warm-up."
    if result.attrs.get("warm_up"):
        note = f"Measures leave out a warm-up of {time_span(result.attrs['warm_up'])}."
    if result.sizes.get("replica", 1) > 1:
        note += " Their ± and brackets span 95 % intervals."
    return note


def watch_rows(result: xr.Dataset) -> list[tuple[str, ...]]:
    if "watch" not in result.dims:
        return []
    rows: list[tuple[str, ...]] = [("Watch", "met in % of runs", "half of those by")]
    for name, times in zip(result.watch.values, result.first_passage.values.T, strict=True):
        met = ~np.isnan(times)
        median = time_span(float(np.median(times[met]))) if met.any() else ""
        rows.append((str(name), _share(share_interval(met), len(met)), median))
    return rows


def _in_words(measure: str, values: np.ndarray) -> str:
    found = estimate(measure, values)
    if found is None:
        return ""
    if measure == "spillback":
        return _share(found, len(values))
    factor = MEASURE_WORDS[measure].factor
    return with_margin(factor * found.value, factor * found.high)


def _share(share: Estimate, runs: int) -> str:
    if runs == 1:
        return rounded(100 * share.value)
    value, low, high = (rounded(100 * float(each), 2) for each in share)
    return f"{value} ({low} to {high})"
