"""The measures and the watches of a result, as rows of text."""

import math
from typing import TYPE_CHECKING

import numpy as np

from trm_stochastic.common.wording import plus_minus, rounded, time_span
from trm_stochastic.results.intervals import share_interval
from trm_stochastic.results.measures import estimate

if TYPE_CHECKING:
    import xarray as xr

# The label, the unit that it is shown in, and the factor from SI.
MEASURE_WORDS = {
    "throughput": ("throughput", "veh/h", 3600.0),
    "delay_mean": ("mean delay", "s", 1.0),
    "delay_p95": ("95 % delay", "s", 1.0),
    "queue_mean": ("mean queue", "m", 1.0),
    "queue_p95": ("95 % queue", "m", 1.0),
    "cycle_failure": ("failed cycles", "%", 100.0),
    "spillback": ("spillback", "%", 100.0),
    "delay_total": ("total delay", "veh h", 1 / 3600),
}
_SHOWN = list(MEASURE_WORDS)[:-1]


def with_margin(value: float, high: float) -> str:
    return rounded(value) if math.isnan(high) else plus_minus(value, high - value)


def measure_rows(result: "xr.Dataset", most: int) -> list[tuple[str, ...]]:
    """Two rows of headings, the first approaches and the whole network. Or none."""
    if "place" not in result.dims:
        return []
    names = result.place.values.tolist()
    shown = _SHOWN if len(names) > 1 else _SHOWN[:2]
    rows = [
        ("Measures", *(MEASURE_WORDS[m][0] for m in shown)),
        ("", *(MEASURE_WORDS[m][1] for m in shown)),
    ]
    for place in [*range(min(len(names) - 1, most)), -1]:
        cells = (_cell(name, np.atleast_1d(result[name].values[..., place])) for name in shown)
        rows.append((names[place], *cells))
    return rows


def measure_note(result: "xr.Dataset") -> str:
    warm_up = result.attrs.get("warm_up", 0)
    note = (
        f"Measures leave out a warm-up of {time_span(warm_up)}."
        if warm_up
        else "Measures cover the whole run, with no warm-up."
    )
    return note + " Their ± and brackets span 95 % intervals." * (
        result.sizes.get("replica", 1) > 1
    )


def watch_rows(result: "xr.Dataset") -> list[tuple[str, ...]]:
    if "watch" not in result.dims:
        return []
    rows: list[tuple[str, ...]] = [("Watch", "met in % of runs", "half of those by")]
    for name, times in zip(
        result.watch.values.tolist(), result.first_passage.values.T, strict=True
    ):
        met = ~np.isnan(times)
        median = time_span(float(np.median(times[met]))) if met.any() else ""
        rows.append((name, _share(*share_interval(met), len(met)), median))
    return rows


def _cell(measure: str, values: np.ndarray) -> str:
    if (found := estimate(measure, values)) is None:
        return ""
    if measure == "spillback":
        return _share(*found, len(values))
    factor = MEASURE_WORDS[measure][2]
    return with_margin(factor * found.value, factor * found.high)


def _share(value: float, low: float, high: float, runs: int) -> str:
    if runs == 1:
        return rounded(100 * value)
    return "{} ({} to {})".format(*(rounded(100 * float(each), 2) for each in (value, low, high)))
