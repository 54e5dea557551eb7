"""What all figures share: colours, axes, units and red phases."""

from collections.abc import Iterable

import xarray as xr
from matplotlib.axes import Axes

from trm_stochastic.common.errors import InputError, shown, suggest
from trm_stochastic.common.wording import counted, time_unit

CHAIN = "#1f6fb2"
MEAN_FIELD = "#1a1a1a"
THEORY = "#d9730d"
RED = "#e5261f"
GREEN = "#1a9850"
# Free of red, so that red phases stand out on it.
DENSITY_COLOURS = "YlGnBu"
DENSITY_LABEL = "density (veh/km, all lanes)"

_LONGEST_LABEL = 28
_SHOWN = ("mean", "path", "std")


def given_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def label_time(ax: Axes, result: xr.Dataset) -> float:
    """Put time on the x axis. Returns the seconds in its unit."""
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
    if show not in _SHOWN:
        raise InputError(f"show: unknown choice {shown(show)}; {suggest(show, _SHOWN)}")
    if f"density_{show}" not in result:
        raise InputError(f"show: a result of {result.attrs['method']} has no {show}")
    return result[f"density_{show}"]


def run_title(result: xr.Dataset, show: str) -> str:
    if "replica" not in result.dims:
        return str(result.attrs["method"]).replace("-", " ").capitalize()
    runs = counted(result.sizes["replica"], "run")
    return {"path": "One run", "mean": f"Mean of {runs}", "std": f"Deviation of {runs}"}[show]


def chosen(kind: str, name: str | None, names: Iterable[object]) -> str:
    """The name, checked. It may be left out where there is only one."""
    known = list(dict.fromkeys(map(str, names)))
    if not known:
        raise InputError(f"this result has no {kind}")
    if name is None and len(known) > 1:
        raise InputError(f"say which {kind} to draw; {suggest('', known)}")
    if name is not None and name not in known:
        raise InputError(f"no {kind} is named {shown(name)}; {suggest(name, known)}")
    return name or known[0]


def red_phases(result: xr.Dataset, light: str, seconds: float) -> list[tuple[float, float]]:
    """The start and end of each, in units of `seconds`."""
    own = result.red_light.values == light
    starts, ends = result.red_start.values[own] / seconds, result.red_end.values[own] / seconds
    return list(zip(starts, ends, strict=True))
