"""Density over space and time."""

from itertools import pairwise

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from trm_stochastic.arrays import Floats
from trm_stochastic.plot import style
from trm_stochastic.results.routes import Route, route_in

_MOST_PIXELS = 1000
_MOST_ROAD_NAMES = 12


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
    route = route_in(
        result, style.chosen("road", None, result.road.values) if road is None else road
    )
    of_road = [np.flatnonzero(result.road.values == name) for name in route]
    field = field.isel(cell=np.concatenate(of_road))
    ax = style.given_or_new(ax)
    seconds = style.label_time(ax, result)

    first = field.x.values[0] - field.cell_length.values[0] / 2
    edges = first + np.append(0, field.cell_length.values.cumsum())
    joins = np.append(0, edges[np.cumsum([len(cells) for cells in of_road])])
    unit, metres = ("km", 1000.0) if edges[-1] >= 2000 else ("m", 1.0)
    times = result.time.values
    moments = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    moments, density = _coarsened(moments, 1000 * field.values)
    edges, density = _coarsened(edges, density.T)
    top = None if show == "std" else 1000 * float(field.jam_density.max())
    image = ax.pcolorfast(
        moments / seconds, edges / metres, density, cmap=style.DENSITY_COLOURS, vmin=0, vmax=top
    )
    lines = [
        [(start / seconds, x / metres), (end / seconds, x / metres)]
        for x, start, end in _red_bars(result, route, joins)
    ]
    # Unclipped, so that a light at the road's end shows in full.
    whole = times[0] == 0 and all(end <= times[-1] / seconds for _, (end, _) in lines)
    ax.add_collection(
        LineCollection(lines, colors=style.RED, linewidths=3, clip_on=not whole, zorder=3),
        autolim=False,
    )
    place = style.quoted(route[0]) if len(route) == 1 else "the route"
    ax.set_ylabel(f"position on {place} ({unit})", parse_math=False)
    if 1 < len(route) <= _MOST_ROAD_NAMES:
        _name_roads(ax, route, joins / metres)
    style.set_title(ax, style.run_title(result, show))
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label=style.DENSITY_LABEL)
    return ax


def _red_bars(result: xr.Dataset, route: list[str], joins: Floats) -> list[tuple[float, ...]]:
    """The position, start and end of each. At a junction, those of the turn that is taken."""
    bars: list[tuple[float, ...]] = []
    for index, road in enumerate(route):
        turn = " -> ".join(route[index : index + 2])
        if "stop" in result.dims:
            stops = result.stop_turn.values == turn
            spans = zip(result.stop_start.values[stops], result.stop_end.values[stops], strict=True)
            bars += [(joins[index + 1], *span) for span in spans]
        # The stop line of a signal is red only while all of its turns are.
        signal_line = f": {road}" if index + 1 < len(route) else None
        for light in np.flatnonzero(result.light_road.values == road):
            name, x = str(result.light.values[light]), joins[index] + result.light_x.values[light]
            if not (signal_line and name.endswith(signal_line)):
                bars += [(x, *span) for span in style.red_phases(result, name, 1.0)]
    return bars


def _name_roads(ax: Axes, route: list[str], joins: Floats) -> None:
    for join in joins[1:-1]:
        ax.axhline(join, color="0.45", lw=0.5)
    for road, (start, end) in zip(route, pairwise(joins), strict=True):
        if end - start > 0.05 * joins[-1]:
            ax.text(
                0.012,
                (start + end) / 2,
                style.shortened(road),
                transform=ax.get_yaxis_transform(),
                va="center",
                fontsize="x-small",
                parse_math=False,
                bbox={"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 1},
            )


def _coarsened(edges: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Average rows that would share a pixel, which drawing alone would drop."""
    first = np.arange(0, len(values), -(-len(values) // _MOST_PIXELS))
    sizes = np.diff(first, append=len(values))
    return np.append(edges[first], edges[-1]), np.add.reduceat(values, first) / sizes[:, None]
