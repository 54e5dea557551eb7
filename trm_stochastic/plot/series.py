"""A quantity over time: the spread of the replicas around the mean field's line."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError
from trm_stochastic.plot import style

_NINETY = 1.645  # deviations
_BANDS = (("90 % of runs", 0.05, 0.95, 0.18), ("50 % of runs", 0.25, 0.75, 0.3))


def detector_density(
    result: xr.Dataset,
    limit: xr.Dataset | None = None,
    detector: str | None = None,
    *,
    noise: xr.Dataset | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the density in the cell before a detector, with any linear-`noise` result's band."""
    name, values, line = _series(result, limit, "detector_density", "detector", detector)
    ax = _draw(ax, result, 1000 * values, None if line is None else 1000 * line)
    _draw_noise(ax, result, noise, "detector_density", name, 1000)
    ax.set_ylabel("density (veh/km)")
    ax.set_ylim(bottom=0)
    style.set_title(ax, f"Density at {style.quoted(name)}")
    return ax


def cumulative_count(
    result: xr.Dataset,
    limit: xr.Dataset | None = None,
    detector: str | None = None,
    *,
    excess: bool = False,
    noise: xr.Dataset | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the vehicles past a detector, or with `excess` their lead over the mean field."""
    name, values, line = _series(result, limit, "passed", "detector", detector)
    base = line.values if excess and line is not None else 0.0
    if excess:
        if line is None or not values.time.equals(line.time):
            raise InputError("excess: give the mean field of the same scenario as limit")
        values, line = values - line, 0 * line
    ax = _draw(ax, result, values, line)
    _draw_noise(ax, result, noise, "passed", name, 1, base)
    ax.set_ylabel("vehicles")
    style.set_title(
        ax, "Count less the mean field's" if excess else f"Count at {style.quoted(name)}"
    )
    return ax


def queue(
    result: xr.Dataset,
    limit: xr.Dataset | None = None,
    light: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the distance from a light to the back of its queue, over its red phases."""
    name, values, line = _series(result, limit, "queue", "light", light)
    ax = _draw(ax, result, values, line)
    phases = style.red_phases(result, name, style.label_time(ax, result))
    ax.broken_barh(
        [(start, end - start) for start, end in phases],
        (0, 0.025),
        transform=ax.get_xaxis_transform(),
        facecolor=style.RED,
        label="red",
        zorder=3,
    )
    top = max(ax.get_ylim()[1], 1.0)
    ax.set_ylim(-0.04 * top, top)
    ax.set_ylabel("queue (m)")
    ax.legend(fontsize="small")
    style.set_title(ax, f"Queue at {style.quoted(name)}")
    return ax


def _series(
    result: xr.Dataset, limit: xr.Dataset | None, variable: str, kind: str, name: str | None
) -> tuple[str, xr.DataArray, xr.DataArray | None]:
    name = style.chosen(kind, name, result[kind].values)
    if limit is None:
        return name, result[variable].sel({kind: name}), None
    if "replica" in limit.dims:
        raise InputError("limit: give the mean field here, and the ensemble before it")
    style.chosen(kind, name, limit[kind].values)
    return name, result[variable].sel({kind: name}), limit[variable].sel({kind: name})


def _draw_noise(
    ax: Axes,
    result: xr.Dataset,
    noise: xr.Dataset | None,
    variable: str,
    detector: str,
    factor: float,
    base: Floats | float = 0.0,
) -> None:
    """The corrected mean and the band of the linear noise, which may be the result itself."""
    source = result if noise is None else noise
    if f"{variable}_std" not in source:
        if noise is not None:
            raise InputError("noise: give a result of the method linear-noise")
        return
    mean, spread = (
        factor * source[variable + end].sel(detector=detector).values for end in ("", "_std")
    )
    times, mean = source.time.values / style.label_time(ax, result), mean - base
    if noise is not None:
        ax.plot(times, mean, color=style.THEORY, lw=0.9, label="corrected mean")
    for side, label in ((-1, "90 % by linear noise"), (1, None)):
        ax.plot(
            times, mean + side * _NINETY * spread, color=style.THEORY, lw=0.7, ls=":", label=label
        )
    ax.legend(fontsize="small")


def _draw(
    ax: Axes | None, result: xr.Dataset, values: xr.DataArray, line: xr.DataArray | None
) -> Axes:
    ax = style.given_or_new(ax)
    seconds = style.label_time(ax, result)
    times, paths = values.time.values / seconds, np.atleast_2d(values.values)
    label = "one run" if "replica" in values.dims else str(result.attrs["method"])
    if len(paths) > 1:
        label = "mean of runs"
        for band, low, high, alpha in _BANDS:
            below, above = np.quantile(paths, [low, high], axis=0)
            ax.fill_between(times, below, above, color=style.CHAIN, alpha=alpha, lw=0, label=band)
    ax.plot(times, paths.mean(axis=0), color=style.CHAIN, lw=1.4, label=label)
    if line is not None:
        look = {"color": style.MEAN_FIELD, "lw": 1.0, "ls": "--", "label": "mean field"}
        ax.plot(line.time.values / seconds, line.values, **look)  # type: ignore[arg-type]
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(fontsize="small")
    return ax
