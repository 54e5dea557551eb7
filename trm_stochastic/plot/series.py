"""A quantity over time: the spread of the replicas around the mean field's line."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError
from trm_stochastic.plot import style

_DEVIATIONS_FOR_90_PERCENT = 1.645
# The label, the two quantiles and the opacity of each band.
_BANDS = (("90 % of runs", 0.05, 0.95, 0.18), ("50 % of runs", 0.25, 0.75, 0.3))


def detector_density(
    result: xr.Dataset,
    limit: xr.Dataset | None = None,
    detector: str | None = None,
    *,
    noise: xr.Dataset | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the density in the cell before a detector, over time.

    Args:
        result: A result of any method. An ensemble is drawn as its mean, with bands that hold 50 %
            and 90 % of the runs.
        limit: The mean field, to draw as a dashed line.
        detector: The name of the detector. It may be left out if there is only one.
        noise: A result of "linear-noise", whose corrected mean and 90 % band are added.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Examples:
        >>> ax = trm.plot.detector_density(trm.simulate("ring", 10, seed=1), trm.mean_field("ring"))
        >>> ax.get_title("left")
        'Density at “far side”'
    """
    name, values, line = _series(result, limit, "detector_density", "detector", detector)
    ax = _draw(ax, result, 1000 * values, None if line is None else 1000 * line)
    _draw_noise(ax, result, noise, "detector_density", name, factor=1000)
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
    """Draw the number of vehicles that have passed a detector, over time.

    Args:
        result: A result of any method. An ensemble is drawn as its mean, with bands that hold 50 %
            and 90 % of the runs.
        limit: The mean field, to draw as a dashed line.
        detector: The name of the detector. It may be left out if there is only one.
        excess: Draw the count less that of `limit`, which brings out small gaps.
        noise: A result of "linear-noise", whose corrected mean and 90 % band are added.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Examples:
        >>> result, limit = trm.simulate("ring", 10, seed=1), trm.mean_field("ring")
        >>> trm.plot.cumulative_count(result, limit, excess=True).get_ylabel()
        'vehicles'
    """
    name, values, line = _series(result, limit, "passed", "detector", detector)
    title = f"Count at {style.quoted(name)}"
    base: Floats | float = 0.0
    if excess:
        if line is None or not values.time.equals(line.time):
            raise InputError("excess: give the mean field of the same scenario as limit")
        title, base = "Count less the mean field's", line.values
        values, line = values - line, xr.zeros_like(line)
    ax = _draw(ax, result, values, line)
    _draw_noise(ax, result, noise, "passed", name, base=base)
    ax.set_ylabel("vehicles")
    style.set_title(ax, title)
    return ax


def queue(
    result: xr.Dataset,
    limit: xr.Dataset | None = None,
    light: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the distance from a light to the back of its queue, over time and its red phases.

    Args:
        result: A result of any method. An ensemble is drawn as its mean, with bands that hold 50 %
            and 90 % of the runs.
        limit: The mean field, to draw as a dashed line.
        light: The name of a light, or of a signal's approach as in "centre: west in". It may be
            left out if there is only one.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Examples:
        >>> result = trm.simulate("intersection", seed=1)
        >>> trm.plot.queue(result, light="centre: west in").get_ylabel()
        'queue (m)'
    """
    name, values, line = _series(result, limit, "queue", "light", light)
    ax = _draw(ax, result, values, line)
    phases = style.red_phases(result, name) / style.label_time(ax, result)
    bars = [(start, end - start) for start, end in phases]
    at_foot = ax.get_xaxis_transform()
    ax.broken_barh(bars, (0, 0.025), transform=at_foot, facecolor=style.RED, label="red", zorder=3)
    top = max(ax.get_ylim()[1], 1.0)
    ax.set_ylim(-0.04 * top, top)
    ax.set_ylabel("queue (m)")
    ax.legend(fontsize="small")
    style.set_title(ax, f"Queue at {style.quoted(name)}")
    return ax


def _series(
    result: xr.Dataset, limit: xr.Dataset | None, variable: str, kind: str, name: str | None
) -> tuple[str, xr.DataArray, xr.DataArray | None]:
    """The checked name of the light or detector, its values, and those of any mean field."""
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
    factor: float = 1.0,
    base: Floats | float = 0.0,
) -> None:
    """The corrected mean and the band of the linear noise, which may be the result itself."""
    source = result if noise is None else noise
    if f"{variable}_std" not in source:
        if noise is not None:
            raise InputError("noise: give a result of the method linear-noise")
        return
    times = source.time.values / style.label_time(ax, result)
    mean = factor * source[variable].sel(detector=detector).values - base
    spread = factor * source[f"{variable}_std"].sel(detector=detector).values
    margin = _DEVIATIONS_FOR_90_PERCENT * spread
    if noise is not None:
        ax.plot(times, mean, color=style.THEORY, lw=0.9, label="corrected mean")
    ax.plot(times, mean - margin, ":", color=style.THEORY, lw=0.7, label="90 % by linear noise")
    ax.plot(times, mean + margin, ":", color=style.THEORY, lw=0.7)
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
        ax.plot(line.time / seconds, line, "--", color=style.MEAN_FIELD, lw=1, label="mean field")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(fontsize="small")
    return ax
