"""The network from above, coloured by density, at one time or as an animation."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from trm_stochastic.common.arguments import checked_whole
from trm_stochastic.common.wording import time_unit
from trm_stochastic.plot import style
from trm_stochastic.plot.streets import Streets, opposite_roads, streets_of
from trm_stochastic.results.dataset import record_at

_MOST_LABELS = 16
_MOST_ARROWS = 100
_MOST_PIECES = 300  # of one road
_MARGIN = 0.08


def network_map(
    result: xr.Dataset,
    time: float | str | None = None,
    *,
    show: str = "mean",
    labels: bool | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the network from above, with each cell coloured by its share of the jam density.

    Roads follow their `shape`, and junctions lie at their `x` and `y`. Whatever has no position is
    laid out by the lengths of the roads.

    Args:
        result: A result of any method.
        time: The record nearest to this time is drawn. The default is the last.
        show: "mean" for the mean density, "path" for that of the first replica, or "std" for the
            standard deviation.
        labels: Write or leave out the names of the roads. By default up to 16 roads are named.
        colorbar: Add a colour bar.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Examples:
        >>> ax = trm.plot.network_map(trm.simulate("intersection", seed=1), "5 min", show="path")
        >>> ax.get_title("left")
        'One run at 5.0 min'
    """
    if "time" not in result.dims:
        result = result.expand_dims("time")
    record = -1 if time is None else record_at(result, "time", time)
    drawing = _Map(result, show, ax, labels=labels, colorbar=colorbar)
    drawing.paint(record)
    return drawing.ax


def animate(
    result: xr.Dataset,
    *,
    show: str | None = None,
    frames: int = 100,
    labels: bool | None = None,
    ax: Axes | None = None,
) -> FuncAnimation:
    """Animate the map of `network_map` from the start of a run to its end.

    Args:
        result: A result of any method.
        show: "mean", "path" or "std". The default is the first replica if the result has one, and
            the mean otherwise.
        frames: The most records to show. They are evenly spaced.
        labels: Write or leave out the names of the roads. By default up to 16 roads are named.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        A Matplotlib animation, which you can save as a GIF.

    Examples:
        >>> animation = trm.plot.animate(trm.simulate("ring", seed=1), frames=2)
        >>> animation.save("ring.gif", writer="pillow")
    """
    if show is None:
        show = "path" if "density_path" in result else "mean"
    count = result.sizes["time"]
    records = range(0, count, math.ceil(count / checked_whole("frames", frames, 1)))
    drawing = _Map(result, show, ax, labels=labels, colorbar=True)
    drawing.paint(0)
    figure = drawing.ax.get_figure(root=True)
    assert figure is not None
    # Laying the figure out once keeps the frames still, and is most of their cost.
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    return FuncAnimation(figure, drawing.paint, records, interval=120)


class _Map:
    """The roads are drawn once, and `paint` colours them for one record."""

    def __init__(
        self, result: xr.Dataset, show: str, ax: Axes | None, *, labels: bool | None, colorbar: bool
    ) -> None:
        self._result = result
        self._fullness = 100 * style.density(result, show).values / result.jam_density.values
        self._title = style.run_title(result, show)
        self.ax = ax = style.given_or_new(ax)
        streets = streets_of(result)
        # The width of a road as it is drawn, in points and in metres.
        self._width = float(np.clip(40 / len(streets.lines) ** 0.5, 0.8, 6))
        metres = self._width * _metres_per_point(streets, ax)
        self._two_way = opposite_roads(streets)
        for road in self._two_way:
            heading = np.exp(1j * np.angle(np.gradient(streets.lines[road])))
            streets.lines[road] = streets.lines[road] - 1j * (0.65 * metres) * heading  # keep right
        self._streets = streets
        top = 100
        if show == "std":
            top = self._fullness.max() if self._fullness.any() else 1
        self._draw_cells({"cmap": style.DENSITY_COLOURS, "norm": Normalize(0, top)})
        self._draw_lights(1.4 * metres)
        if labels is None:
            labels = len(streets.lines) <= _MOST_LABELS
        if labels or len(streets.lines) <= _MOST_ARROWS:
            self._draw_arrows(with_names=labels)
        ax.set_aspect("equal", adjustable="datalim")
        ax.margins(_MARGIN)
        ax.set_axis_off()
        if colorbar:
            label = f"{'deviation' if show == 'std' else 'density'} (% of the jam density)"
            ax.figure.colorbar(self._roads, ax=ax, label=label, shrink=0.8)

    def paint(self, record: int) -> list[Artist]:
        result, fullness = self._result, self._fullness[record]
        self._roads.set_array(np.add.reduceat(fullness, self._starts)[self._drawn] / self._sizes)
        self._compartments.set_array(fullness[self._compartment_cells])
        time, end = result.time.values[[record, -1]]
        moment = min(time, end * (1 - 1e-12))  # so that a red phase holds at the last record
        is_red = (result.red_start.values <= moment) & (moment < result.red_end.values)
        red = np.isin(result.light.values, result.red_light.values[is_red])
        self._lights.set_facecolor([style.RED if each else style.GREEN for each in red])
        unit, size = time_unit(end)
        style.set_title(self.ax, f"{self._title} at {time / size:.1f} {unit}")
        return [self._roads, self._compartments, self._lights]

    def _draw_cells(self, colours: dict[str, Any]) -> None:
        """A road is drawn in pieces of one cell or more, and a compartment as a disc."""
        streets = self._streets
        pieces, starts, drawn = [], [], []
        for road, cells in streets.cells.items():
            count = min(cells.stop - cells.start, _MOST_PIECES)
            starts.append(np.linspace(cells.start, cells.stop, count + 1).astype(int)[:-1])
            drawn.append(np.full(count, road in streets.lines))
            if road in streets.lines:
                pieces += streets.pieces(road, count)
        self._starts, self._drawn = np.concatenate(starts), np.concatenate(drawn)
        self._sizes = np.diff(self._starts, append=self._result.sizes["cell"])[self._drawn]
        whole = [np.column_stack([line.real, line.imag]) for line in streets.lines.values()]
        self.ax.add_collection(LineCollection(whole, colors="0.55", lw=1.15 * self._width + 0.3))
        self._roads = LineCollection(pieces, lw=self._width, capstyle="butt", **colours)
        self.ax.add_collection(self._roads)

        names = [road for road in streets.cells if road not in streets.lines]
        self._compartment_cells = [streets.cells[name].start for name in names]
        spots = np.array([streets.junctions[name] for name in names])
        area = (2.6 * self._width) ** 2
        self._compartments = self.ax.scatter(
            spots.real, spots.imag, area, c=np.zeros(len(names)), ec="0.4", zorder=3, **colours
        )

    def _draw_lights(self, metres_aside: float) -> None:
        """Each stands to the right of its stop line, and a little before it."""
        result, streets = self._result, self._streets
        spots = np.zeros(result.sizes["light"], complex)
        for n, road in enumerate(result.light_road.values):
            length = result.cell_length.values[streets.cells[road]].sum()
            place, heading = streets.point(road, result.light_x.values[n] / length)
            spots[n] = place - heading * metres_aside * (1.3 + 1j)
        area = (1.1 * self._width) ** 2
        self._lights = self.ax.scatter(spots.real, spots.imag, area, lw=0, zorder=4)

    def _draw_arrows(self, with_names: bool) -> None:
        for road in self._streets.lines:
            place, heading = self._streets.point(road, 0.5)
            angle = float(np.degrees(np.angle(heading)))
            triangle = (3, 0, angle - 90)
            self.ax.plot(place.real, place.imag, marker=triangle, ms=self._width, c="0.3", mew=0)
            if with_names:
                # Lights stand on the right, so names yield to them where the left is free.
                is_left = self._result.sizes["light"] and road not in self._two_way
                side = angle + 90 if is_left else angle - 90
                offset = (0.6 * self._width + 5) * np.exp(1j * np.radians(side))
                self.ax.annotate(
                    style.shortened(road),
                    (place.real, place.imag),
                    (offset.real, offset.imag),
                    textcoords="offset points",
                    rotation=(angle + 89) % 180 - 89,
                    ha="center",
                    va="center",
                    fontsize="x-small",
                    parse_math=False,
                )


def _metres_per_point(streets: Streets, ax: Axes) -> float:
    every, box = np.concatenate(list(streets.lines.values())), ax.get_window_extent()
    per_pixel = max(np.ptp(every.real) / box.width, np.ptp(every.imag) / box.height)
    return float((1 + 2 * _MARGIN) * per_pixel * ax.figure.dpi / 72)
