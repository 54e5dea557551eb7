"""Density over space and time."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from trm_stochastic.arrays import Floats
from trm_stochastic.errors import InputError, shown, suggest
from trm_stochastic.plot import style
from trm_stochastic.report.wording import counted

_SHOWN = ("mean", "path", "std")
_MOST_PIXELS = 1000


def space_time(
    result: xr.Dataset,
    road: str | None = None,
    *,
    show: str = "mean",
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the density along a road, with the red phases of its lights.

    `show` is "mean", "path" (the first replica) or "std". The first two run from 0 to the jam
    density, so that any two figures of one road share a colour scale.
    """
    if show not in _SHOWN:
        raise InputError(f"show: unknown choice {shown(show)}; {suggest(show, _SHOWN)}")
    if f"density_{show}" not in result:
        raise InputError(f"show: a result of {result.attrs['method']} has no {show}")
    road = style.chosen("road", road, result.road.values)
    cells = result.isel(cell=result.road.values == road)
    ax = style.given_or_new(ax)
    seconds = style.label_time(ax, result)

    edges = (
        cells.x.values[0]
        + np.append(0, cells.cell_length.cumsum())
        - cells.cell_length[0].item() / 2
    )
    unit, metres = ("km", 1000.0) if edges[-1] >= 2000 else ("m", 1.0)
    times = result.time.values
    moments = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    moments, density = _coarsened(moments, 1000 * cells[f"density_{show}"].values)
    edges, density = _coarsened(edges, density.T)
    top = None if show == "std" else 1000 * float(cells.jam_density.max())
    image = ax.pcolorfast(
        moments / seconds, edges / metres, density, cmap=style.DENSITY_COLOURS, vmin=0, vmax=top
    )
    on_road = result.light_road.values == road
    lines = [
        [(start, x / metres), (end, x / metres)]
        for light, x in zip(
            result.light.values[on_road], result.light_x.values[on_road], strict=True
        )
        for start, end in style.red_phases(result, light, seconds)
    ]
    # Unclipped, so that a light at the road's end shows in full.
    whole = times[0] == 0 and len(result.red_end) and result.red_end.max() <= times[-1]
    ax.add_collection(
        LineCollection(lines, colors=style.RED, linewidths=3, clip_on=not whole, zorder=3),
        autolim=False,
    )
    ax.set_ylabel(f"position on {style.quoted(road)} ({unit})", parse_math=False)
    style.set_title(ax, _title(result, show))
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label=style.DENSITY_LABEL)
    return ax


def _title(result: xr.Dataset, show: str) -> str:
    if "replica" not in result.dims:
        return str(result.attrs["method"]).replace("-", " ").capitalize()
    runs = counted(result.sizes["replica"], "run")
    return {"path": "One run", "mean": f"Mean of {runs}", "std": f"Deviation of {runs}"}[show]


def _coarsened(edges: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Average rows that would share a pixel, which drawing alone would drop."""
    first = np.arange(0, len(values), -(-len(values) // _MOST_PIXELS))
    sizes = np.diff(first, append=len(values))
    return np.append(edges[first], edges[-1]), np.add.reduceat(values, first) / sizes[:, None]
