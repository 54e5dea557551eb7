"""Statistics of the fluctuations in a result.

Each returns a Dataset with the `estimate`, and `low` and `high` for its confidence interval.
Fluctuations are taken from the mean of the replicas at each time, so a run need not be steady.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, named
from trm_stochastic.results.intervals import Estimate, jackknife, share_interval
from trm_stochastic.scenario.units import TIME

__all__ = ["autocorrelation", "covariance", "first_passage", "variance_to_mean"]

Time = float | str
_GROUPS = 40


def covariance(
    result: xr.Dataset,
    time: Time | None = None,
    road: str | None = None,
    *,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Of the densities in every two cells, at the record nearest to `time`, or at the last."""
    roads = {name: name for name in result.road.values.tolist()}
    cells = np.flatnonzero(
        (road is None) | (result.road.values == (road and named("road", road, roads)))
    )
    if "time" in result.dims:
        result = result.isel(time=-1 if time is None else _record_at(result, "time", time))
    if "covariance" in result:
        exact = result.covariance.values[np.ix_(cells, cells)]
        found = Estimate(exact, exact, exact)
    elif "count" in result:
        what, remedy = "covariances in all groups of replicas", "name one road"
        size_limits.require_within(
            size_limits.RESULT_VALUES, _GROUPS * len(cells) ** 2, what, remedy
        )
        density = result["count"].values[:, cells] / (
            result.attrs["scale"] * result.cell_length.values[cells]
        )
        groups = _grouped(density - density.mean(axis=0))
        sums = [
            _each(groups, len),
            _each(groups, lambda g: g.sum(axis=0)),
            _each(groups, lambda g: g.T @ g),
        ]
        found = jackknife(
            sums, lambda n, s, both: (both - np.outer(s, s) / n) / (n - 1), confidence
        )
    else:
        raise InputError(
            "this result has no covariance; run a sampler with keep_counts=True, "
            "or linear-noise or master with keep_covariance=True"
        )
    x, on = result.x.values[cells], result.road.values[cells]
    axes = {"x": ("cell", x), "road": ("cell", on), "other_x": ("other_cell", x)}
    return _dataset(found, ("cell", "other_cell"), axes, "veh2/m2")


def autocorrelation(
    result: xr.Dataset,
    detector: str | None = None,
    *,
    cell: int | None = None,
    start: Time = 0.0,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Of the density at a detector, or in a cell whose counts were kept, from `start` on."""
    if cell is None:
        series = _at_detector(result, "detector_density", detector)
    elif "count" not in result or not 0 <= cell < result.sizes["cell"] or detector is not None:
        raise InputError("cell: give no detector, and a cell of a run with keep_counts=True")
    else:
        series = result["count"].values[:, :, cell]
    records, step = _even_records(result, start)
    series = series[:, records] - series[:, records].mean(axis=0)
    length = series.shape[1]
    lags = np.arange(length // 2 + 1)

    def products(rows: Floats) -> Floats:
        power = np.abs(np.fft.rfft(np.atleast_2d(rows), 2 * length)) ** 2
        return np.fft.irfft(power.sum(axis=0))[lags]

    def correlation(n: float, sums: Floats, lagged: Floats) -> Floats:
        covariances = (lagged - products(sums) / n) / (length - lags)
        return np.asarray(covariances / covariances[0])

    groups = _grouped(series)
    sums = [_each(groups, len), _each(groups, lambda g: g.sum(axis=0)), _each(groups, products)]
    axes = {"lag": ("lag", lags * step, {"units": "s"})}
    return _dataset(jackknife(sums, correlation, confidence), ("lag",), axes, "1")


def variance_to_mean(
    result: xr.Dataset,
    detector: str | None = None,
    windows: Time | Sequence[Time] | None = None,
    *,
    start: Time = 0.0,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Of the vehicles that a detector counts in a window, from `start` on.

    Poisson arrivals give 1 / scale. Windows are multiples of the recording interval, and by
    default they double from that.
    """
    records, step = _even_records(result, start)
    passed = _at_detector(result, "passed", detector)[:, records]
    strides = [2**n for n in range((passed.shape[1] - 1).bit_length())]
    if windows is not None:
        asked = np.atleast_1d(np.array(windows, object))
        strides = [_stride(_seconds("windows", each), step, passed.shape[1]) for each in asked]
    found = []
    for stride in strides:
        groups = _grouped(np.diff(passed[:, ::stride], axis=1))
        sums = [
            _each(groups, len),
            _each(groups, lambda g: g.sum(axis=0)),
            _each(groups, lambda g: np.sum(g**2)),
        ]
        found.append(
            jackknife(
                sums,
                lambda n, s, squares: (squares - s @ s / n) / (n - 1) / (s.sum() / n),
                confidence,
            )
        )
    axes = {"window": ("window", step * np.array(strides), {"units": "s"})}
    return _dataset(Estimate(*np.array(found).reshape(-1, 3).T), ("window",), axes, "veh")


def first_passage(
    result: xr.Dataset,
    watch: str | None = None,
    within: Time | None = None,
    *,
    confidence: float = 0.95,
) -> xr.Dataset:
    """The probability that a watch of the scenario is met `within` a time, or by each record."""
    if "first_passage" not in result:
        raise InputError("this result has no first passage; give a sampler a scenario with a watch")
    met = result.first_passage.values[:, _index("watch", watch, result)]
    if within is None:
        found = share_interval(met[:, None] <= result.time.values, confidence)
        return _dataset(found, ("time",), {"time": result.time}, "1")
    _record_at(result, "within", within)
    return _dataset(share_interval(met <= _seconds("within", within), confidence), (), {}, "1")


def _dataset(
    found: Estimate, dimensions: tuple[str, ...], axes: dict[str, Any], unit: str
) -> xr.Dataset:
    names = ("estimate", "low", "high")
    variables = {n: (dimensions, v, {"units": unit}) for n, v in zip(names, found, strict=True)}
    return xr.Dataset(variables, axes)


def _grouped(rows: Floats) -> list[Floats]:
    if len(rows) < 3:
        raise InputError("this needs an ensemble of 3 replicas or more")
    return np.array_split(rows, min(len(rows), _GROUPS))


def _each(groups: list[Floats], summed: Any) -> Floats:
    return np.array([summed(group) for group in groups], np.float64)


def _index(kind: str, name: str | None, result: xr.Dataset) -> int:
    known = {each: index for index, each in enumerate(result[kind].values.tolist())}
    if name is None and len(known) != 1:
        raise InputError(f"this result has {len(known)} of the kind {kind}; name one")
    return 0 if name is None else named(kind, name, known)


def _at_detector(result: xr.Dataset, variable: str, detector: str | None) -> Floats:
    return np.atleast_2d(result[variable].values[..., _index("detector", detector, result)])


def _seconds(name: str, time: Time) -> float:
    try:
        return TIME.read(time)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _record_at(result: xr.Dataset, name: str, time: Time) -> int:
    times, seconds = result.time.values, _seconds(name, time)
    if not times[0] <= seconds <= times[-1] * (1 + 1e-9):
        raise InputError(f"{name}: the result runs from {times[0]:g} s to {times[-1]:g} s")
    return int(np.abs(times - seconds).argmin())


def _even_records(result: xr.Dataset, start: Time) -> tuple[slice, float]:
    """From the start on, without a last record that follows a shorter interval."""
    steps = np.diff(result.time.values)
    first, stop = _record_at(result, "start", start), len(steps) + np.isclose(steps[-1], steps[0])
    if stop - first < 2:
        raise InputError("start: fewer than two records follow it")
    return slice(first, stop), float(steps[0])


def _stride(window: float, step: float, records: int) -> int:
    stride = round(window / step)
    if not 0 < stride < records or not np.isclose(stride * step, window):
        raise InputError(
            f"windows: {window:g} s must be a multiple of the recording interval, {step:g} s, "
            f"and at most {(records - 1) * step:g} s"
        )
    return stride
