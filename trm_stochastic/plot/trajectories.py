"""The time-space diagram of tracked vehicles."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.plot import style
from trm_stochastic.plot.route_axes import RouteAxes
from trm_stochastic.results.trips import has_whole_vehicles, require_trips
from trm_stochastic.scenario.road_graph import Route

_MOST_VEHICLES = 1500


def trajectories(result: xr.Dataset, road: Route | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the path of each vehicle of the first replica in space and time, over the signals.

    At a scale above 1, one unit is drawn for each vehicle, and no more than 1,500 in all. Positions
    are those at the records, with the units of a cell spread evenly over it. A whole vehicle is
    drawn straight from where it enters a cell to where it leaves it.

    Args:
        result: A result that was run with `trips=True`.
        road: The name of a road, or a route as a list of roads or a text such as "west -> east".
            It may be left out if there is only one road.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Examples:
        >>> result = trm.simulate("ring", seed=1, trips=True, overrides={"duration": "2 min"})
        >>> trm.plot.trajectories(result).get_title("left")
        'Vehicles of one run'
    """
    require_trips(result)
    view = RouteAxes(result, road, ax)
    first_cells, vehicles = result.passage_first_cell.values, result.passage_vehicle.values
    on_route = len(np.unique(vehicles[np.isin(first_cells, view.cells)]))
    stride = max(round(result.attrs["scale"]), math.ceil(on_route / _MOST_VEHICLES), 1)
    lines: list[Floats] = []
    for start in np.flatnonzero(np.isin(view.cells, first_cells)):
        passages = np.flatnonzero(first_cells == view.cells[start])
        stop = start + result.passage_last_cell.values[passages[0]] - view.cells[start] + 1
        cells, edges = view.cells[start:stop], view.edges[start : stop + 1]
        if has_whole_vehicles(result):
            paths = _straight_paths(result, passages, edges, stride)
        else:
            paths = _paths(result, passages, cells, edges, stride)
        for path in paths:
            lines.append(path / [view.seconds, view.metres])
    view.ax.add_collection(LineCollection(lines, colors=style.MEAN_FIELD, linewidths=0.45))
    view.ax.set_ylim(view.edges[[0, -1]] / view.metres)
    view.draw_signals(with_green=True)
    one_in = round(stride / result.attrs["scale"])
    sample = f", one in {one_in}" if one_in > 1 else ""
    style.set_title(view.ax, f"Vehicles of one run{sample}")
    return view.ax


def _straight_paths(
    result: xr.Dataset, passages: Ints, edges: Floats, stride: int
) -> Iterator[Floats]:
    """The paths through one cell. A whole vehicle's own times of entering and leaving are known."""
    drawn = passages[result.passage_vehicle.values[passages] % stride == 0]
    times, middle = result.time.values, edges.mean()
    for start, end in np.column_stack([result.passage_start[drawn], result.passage_end[drawn]]):
        first = (times[0], middle) if math.isnan(start) else (start, edges[0])
        yield np.array([first, (times[-1], middle) if math.isnan(end) else (end, edges[-1])])


def _paths(
    result: xr.Dataset, passages: Ints, cells: Ints, edges: Floats, stride: int
) -> Iterator[Floats]:
    """The paths through a row of cells. Units keep their order, so the counts say where each is."""
    times = result.time.values
    starts, ends = result.passage_start.values[passages], result.passage_end.values[passages]
    per_density = result.attrs["scale"] * result.cell_length.values[cells]
    counts = np.round(result.density_path.values[:, cells] * per_density)[:, ::-1]
    ahead = np.column_stack([np.zeros(len(times)), counts.cumsum(axis=1)])
    drawn = np.flatnonzero(result.passage_vehicle.values[passages] % stride == 0)
    gone = np.searchsorted(np.nan_to_num(ends, nan=np.inf), times, side="right")
    places = np.array(
        [np.interp(drawn - g + 0.5, row, edges[::-1]) for g, row in zip(gone, ahead, strict=True)]
    )
    for rank, x in zip(drawn, places.T, strict=True):
        inside = ~(times < starts[rank]) & ~(times >= ends[rank])
        records = np.column_stack([times, x])[inside]
        path = np.vstack([[starts[rank], edges[0]], records, [ends[rank], edges[-1]]])
        yield path[~np.isnan(path[:, 0])]
