"""Density over space and time."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from trm_stochastic.common.arrays import Floats
from trm_stochastic.plot import style
from trm_stochastic.plot.route_axes import RouteAxes
from trm_stochastic.results.routes import Route

_MOST_PIXELS = 1000


def space_time(
    result: xr.Dataset,
    road: Route | None = None,
    *,
    show: str = "mean",
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the density along a road, or along a list of roads, with the red phases on the way.

    `show` is "mean", "path" (the first replica) or "std". The first two run from 0 to the jam
    density, so that any two figures of one road share a colour scale.
    """
    field = style.density(result, show)
    view = RouteAxes(result, road, ax)
    ax, field = view.ax, field.isel(cell=view.cells)
    times = result.time.values
    moments = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    moments, density = _coarsened(moments, 1000 * field.values)
    edges, density = _coarsened(view.edges, density.T)
    top = None if show == "std" else 1000 * float(field.jam_density.max())
    image = ax.pcolorfast(
        moments / view.seconds,
        edges / view.metres,
        density,
        cmap=style.DENSITY_COLOURS,
        vmin=0,
        vmax=top,
    )
    view.draw_signals()
    style.set_title(ax, style.run_title(result, show))
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label=style.DENSITY_LABEL)
    return ax


def _coarsened(edges: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Average rows that would share a pixel, which drawing alone would drop."""
    first = np.arange(0, len(values), -(-len(values) // _MOST_PIXELS))
    sizes = np.diff(first, append=len(values))
    return np.append(edges[first], edges[-1]), np.add.reduceat(values, first) / sizes[:, None]
