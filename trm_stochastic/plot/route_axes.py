"""Axes with time across and the position along a road or a route upward."""

from itertools import pairwise

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from trm_stochastic.plot import style
from trm_stochastic.results.routes import route_in
from trm_stochastic.scenario.road_graph import Route

_MOST_ROAD_NAMES = 12
# A position, and the times at which the bar starts and ends.
Bar = tuple[float, float, float]


class RouteAxes:
    """Positions are in metres. Divide by `metres`, and times by `seconds`, to draw them."""

    def __init__(self, result: xr.Dataset, road: Route | None, ax: Axes | None) -> None:
        self._result = result
        if road is None:
            road = style.chosen("road", None, result.road.values)
        self._route = route = route_in(result, road)
        of_road = [np.flatnonzero(result.road.values == name) for name in route]
        self.cells = np.concatenate(of_road)
        lengths = result.cell_length.values[self.cells]
        start = result.x.values[self.cells[0]] - lengths[0] / 2
        self.edges = start + np.append(0, lengths.cumsum())
        self._joins = np.append(0, self.edges[np.cumsum([len(cells) for cells in of_road])])
        self.ax = style.given_or_new(ax)
        self.seconds = style.label_time(self.ax, result)
        unit, self.metres = ("km", 1000.0) if self.edges[-1] >= 2000 else ("m", 1.0)
        place = style.quoted(route[0]) if len(route) == 1 else "the route"
        self.ax.set_ylabel(f"position on {place} ({unit})", parse_math=False)

    def draw_signals(self, with_green: bool = False) -> None:
        """Draw the red phases on the way, and the names of the roads."""
        reds, times = self._red_bars(), self._result.time.values
        # Unless the result was cut, bars are not clipped, so that a light at the end shows in full.
        clip = bool(times[0] != 0 or any(end > times[-1] for _, _, end in reds))
        if with_green:
            greens = [(x, times[0], times[-1]) for x in {x for x, _, _ in reds}]
            self._draw_bars(greens, style.GREEN, clip)
        self._draw_bars(reds, style.RED, clip)
        if 1 < len(self._route) <= _MOST_ROAD_NAMES:
            self._name_roads()

    def _draw_bars(self, bars: list[Bar], colour: str, clip: bool) -> None:
        unit = np.array([self.seconds, self.metres])
        lines = [[(start, x), (end, x)] / unit for x, start, end in bars]
        drawn = LineCollection(lines, colors=colour, linewidths=3, clip_on=clip, zorder=3)
        self.ax.add_collection(drawn, autolim=False)

    def _red_bars(self) -> list[Bar]:
        """The red phases of the lights. At a junction, those of the turn that the route takes."""
        result, route = self._result, self._route
        bars: list[Bar] = []
        for index, road in enumerate(route):
            if "stop" in result.dims:
                is_taken = result.stop_turn.values == " -> ".join(route[index : index + 2])
                stops = np.column_stack([result.stop_start, result.stop_end])[is_taken]
                bars += [(self._joins[index + 1], *span) for span in stops]
            for light in np.flatnonzero(result.light_road.values == road):
                name = str(result.light.values[light])
                # The stop line of a signal is red only while all of its turns are.
                if index + 1 == len(route) or not name.endswith(f": {road}"):
                    x = self._joins[index] + result.light_x.values[light]
                    bars += [(x, *span) for span in style.red_phases(result, name)]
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
