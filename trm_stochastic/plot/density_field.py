"""Density over space and time."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from trm_stochastic.common.arrays import Floats
from trm_stochastic.plot import style
from trm_stochastic.plot.route_axes import RouteAxes
from trm_stochastic.scenario.road_graph import Route

_MOST_PIXELS = 1000


def space_time(
    result: xr.Dataset,
    road: Route | None = None,
    *,
    show: str = "mean",
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the density in space and time, with the red phases of any lights on the way.

    Args:
        result: A result of any method.
        road: The name of a road, or a route as a list of roads or a text such as "west -> east".
            It may be left out if there is only one road.
        show: "mean" for the mean density, "path" for that of the first replica, or "std" for the
            standard deviation. The colours of the first two run from 0 to the jam density, so that
            any two figures of one road can be compared.
        colorbar: Add a colour bar.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Examples:
        >>> ax = trm.plot.space_time(trm.simulate("ring", seed=1), show="path")
        >>> ax.figure.savefig("ring.png")
    """
    field = style.density(result, show)
    view = RouteAxes(result, road, ax)
    field = field.isel(cell=view.cells)
    times = result.time.values
    time_edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    time_edges, density = _coarsened(time_edges, 1000 * field.values)
    edges, density = _coarsened(view.edges, density.T)
    top = None if show == "std" else 1000 * float(field.jam_density.max())
    x, y = time_edges / view.seconds, edges / view.metres
    image = view.ax.pcolorfast(x, y, density, cmap=style.DENSITY_COLOURS, vmin=0, vmax=top)
    view.draw_signals()
    style.set_title(view.ax, style.run_title(result, show))
    if colorbar:
        view.ax.figure.colorbar(image, ax=view.ax, label=style.DENSITY_LABEL)
    return view.ax


def _coarsened(edges: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Average rows that would share a pixel, which drawing alone would drop."""
    first = np.arange(0, len(values), math.ceil(len(values) / _MOST_PIXELS))
    sizes = np.diff(first, append=len(values))
    return np.append(edges[first], edges[-1]), np.add.reduceat(values, first) / sizes[:, None]
