"""What all figures share: colours, axes, units and red phases."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, named, shown, suggest
from trm_stochastic.common.wording import counted, time_unit

CHAIN = "#1f6fb2"  # the random runs
MEAN_FIELD = "#1a1a1a"
THEORY = "#d9730d"
RED = "#e5261f"
GREEN = "#1a9850"
# Free of red, so that red phases stand out on it.
DENSITY_COLOURS = "YlGnBu"
DENSITY_LABEL = "density (veh/km, all lanes)"

_LONGEST_LABEL = 28
_DENSITIES = ("mean", "path", "std")


def given_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def label_time(ax: Axes, result: xr.Dataset) -> float:
    """Put time on the x axis, and return the seconds in its unit."""
    start, end = float(result.time[0]), float(result.time[-1])
    name, size = time_unit(end - start)
    ax.set_xlabel(f"time ({name})")
    if end > start:
        ax.set_xlim(start / size, end / size)
    return size


def set_title(ax: Axes, text: str) -> None:
    # A name with dollar signs is a name, not a formula.
    ax.set_title(text, parse_math=False, loc="left", fontsize="medium")


def shortened(name: object) -> str:
    text = str(name)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def quoted(name: object) -> str:
    return f"“{shortened(name)}”"


def density(result: xr.Dataset, show: str) -> xr.DataArray:
    if show not in _DENSITIES:
        raise InputError(f"show: unknown choice {shown(show)}; {suggest(show, _DENSITIES)}")
    if "time" not in result.coords:
        raise InputError("a stationary law has no time to draw; run the method master over time")
    if f"density_{show}" not in result:
        raise InputError(f"show: a result of {result.attrs['method']} has no {show}")
    return result[f"density_{show}"]


def run_title(result: xr.Dataset, show: str) -> str:
    if "replica" not in result.dims:
        return str(result.attrs["method"]).replace("-", " ").capitalize()
    runs = counted(result.sizes["replica"], "run")
    return {"path": "One run", "mean": f"Mean of {runs}", "std": f"Deviation of {runs}"}[show]


def chosen(kind: str, name: str | None, names: Iterable[object]) -> str:
    """Check a name that a user gave. It may be left out where there is only one."""
    known = {str(each): str(each) for each in names}
    if not known:
        raise InputError(f"this result has no {kind}")
    if name is not None:
        return named(kind, name, known)
    if len(known) > 1:
        raise InputError(f"say which {kind} to draw; {suggest('', known)}")
    return next(iter(known))


def red_phases(result: xr.Dataset, light: str) -> Floats:
    """A row for each red phase of a light, with its start and its end."""
    spans: Floats = np.column_stack([result.red_start, result.red_end])
    return spans[np.flatnonzero(result.red_light.values == light)]
