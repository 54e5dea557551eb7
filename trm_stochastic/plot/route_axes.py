"""Axes with time across and the position along a road or a route upward."""

from itertools import pairwise

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from trm_stochastic.plot import style
from trm_stochastic.results.routes import Route, route_in

_MOST_ROAD_NAMES = 12


class RouteAxes:
    """Positions are in metres. Divide by `metres`, and times by `seconds`, to draw them."""

    def __init__(self, result: xr.Dataset, road: Route | None, ax: Axes | None) -> None:
        self._result = result
        self._route = route = route_in(
            result, style.chosen("road", None, result.road.values) if road is None else road
        )
        of_road = [np.flatnonzero(result.road.values == name) for name in route]
        self.cells = np.concatenate(of_road)
        lengths = result.cell_length.values[self.cells]
        self.edges = (
            result.x.values[self.cells[0]] - lengths[0] / 2 + np.append(0, lengths.cumsum())
        )
        self._joins = np.append(0, self.edges[np.cumsum([len(cells) for cells in of_road])])
        self.ax = style.given_or_new(ax)
        self.seconds = style.label_time(self.ax, result)
        unit, self.metres = ("km", 1000.0) if self.edges[-1] >= 2000 else ("m", 1.0)
        place = style.quoted(route[0]) if len(route) == 1 else "the route"
        self.ax.set_ylabel(f"position on {place} ({unit})", parse_math=False)

    def draw_signals(self, with_green: bool = False) -> None:
        """The red phases on the way, and the names of the roads."""
        bars, times = self._red_bars(), self._result.time.values
        # Unclipped, so that a light at the road's end shows in full.
        whole = times[0] == 0 and all(end <= times[-1] for _, _, end in bars)
        greens = [(x, times[0], times[-1]) for x in {x for x, _, _ in bars}]
        for spans, colour in [(greens, style.GREEN)] * with_green + [(bars, style.RED)]:
            lines = np.array([[(start, x), (end, x)] for x, start, end in spans]).reshape(-1, 2, 2)
            lines = lines / [self.seconds, self.metres]
            bands = LineCollection(
                list(lines), colors=colour, linewidths=3, clip_on=not whole, zorder=3
            )
            self.ax.add_collection(bands, autolim=False)
        if 1 < len(self._route) <= _MOST_ROAD_NAMES:
            self._name_roads()

    def _red_bars(self) -> list[tuple[float, ...]]:
        """The position, start and end of each. At a junction, those of the turn that is taken."""
        result, route, joins = self._result, self._route, self._joins
        bars: list[tuple[float, ...]] = []
        for index, road in enumerate(route):
            turn = " -> ".join(route[index : index + 2])
            if "stop" in result.dims:
                stops = result.stop_turn.values == turn
                spans = zip(
                    result.stop_start.values[stops], result.stop_end.values[stops], strict=True
                )
                bars += [(joins[index + 1], *span) for span in spans]
            # The stop line of a signal is red only while all of its turns are.
            signal_line = f": {road}" if index + 1 < len(route) else None
            for light in np.flatnonzero(result.light_road.values == road):
                name, x = (
                    str(result.light.values[light]),
                    joins[index] + result.light_x.values[light],
                )
                if not (signal_line and name.endswith(signal_line)):
                    bars += [(x, *span) for span in style.red_phases(result, name, 1.0)]
        return bars

    def _name_roads(self) -> None:
        ax, route, joins = self.ax, self._route, self._joins / self.metres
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
