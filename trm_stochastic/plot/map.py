"""The network from above, coloured by density, at one time or as an animation."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from trm_stochastic.common.arguments import checked_whole
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.wording import time_unit
from trm_stochastic.plot import style
from trm_stochastic.plot.streets import Streets, streets_of
from trm_stochastic.scenario.units import TIME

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
    """Draw the density at the record nearest to `time`, or at the last, as a share of the jam.

    `show` is "mean", "path" or "std". Roads are labelled if they are few, unless `labels` says.
    """
    if "time" not in result.dims:
        result = result.expand_dims("time")
    times = result.time.values
    seconds = times[-1] if time is None else TIME.read(time)
    if not times[0] <= seconds <= times[-1] * (1 + 1e-9):
        raise InputError(f"time: the result runs from {times[0]:g} s to {times[-1]:g} s")
    drawing = _Map(result, show, labels, colorbar, ax)
    drawing.paint(int(np.abs(times - seconds).argmin()))
    return drawing.ax


def animate(
    result: xr.Dataset,
    *,
    show: str | None = None,
    frames: int = 100,
    labels: bool | None = None,
    ax: Axes | None = None,
) -> FuncAnimation:
    """The map at up to `frames` records, of one run if the result has one. Save it as a GIF."""
    show = show or ("path" if "density_path" in result else "mean")
    records = spread_records(result, checked_whole("frames", frames, 1))
    drawing = _Map(result, show, labels, True, ax)
    drawing.paint(0)
    figure = drawing.ax.get_figure(root=True)
    assert figure is not None
    # Laying the figure out once keeps the frames still, and is most of their cost.
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    paint: Callable[[int], list[Artist]] = drawing.paint
    return FuncAnimation(figure, paint, records, interval=120)


def spread_records(result: xr.Dataset, most: int) -> list[int]:
    return list(range(0, result.sizes["time"], -(-result.sizes["time"] // most)))


class _Map:
    def __init__(
        self, result: xr.Dataset, show: str, labels: bool | None, colorbar: bool, ax: Axes | None
    ) -> None:
        self._fullness = 100 * style.density(result, show).values / result.jam_density.values
        self._result, self._title = result, style.run_title(result, show)
        self.ax = ax = style.given_or_new(ax)
        streets = streets_of(result)
        self._width = float(np.clip(40 / len(streets.lines) ** 0.5, 0.8, 6))
        # The width of a road as drawn, in metres.
        self._breadth = self._width * _metres_per_point(streets, ax)
        self._two_way = _two_way(streets)
        self._streets = streets = _kept_right(streets, self._two_way, 0.65 * self._breadth)
        norm = Normalize(0, self._fullness.max() or 1 if show == "std" else 100)
        self._draw_cells(norm)
        self._draw_signs(len(streets.lines) <= _MOST_LABELS if labels is None else labels)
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
        time = float(result.time.values[record])
        moment = min(time, float(result.time.values[-1]) * (1 - 1e-12))
        is_red = (result.red_start.values <= moment) & (moment < result.red_end.values)
        red = np.isin(result.light.values, result.red_light.values[is_red])
        self._lights.set_facecolor([style.RED if each else style.GREEN for each in red])
        unit, size = time_unit(float(result.time.values[-1]))
        style.set_title(self.ax, f"{self._title} at {time / size:.1f} {unit}")
        return [self._roads, self._compartments, self._lights]

    def _draw_cells(self, norm: Normalize) -> None:
        streets, pieces, starts, drawn = self._streets, [], [], []
        for road, cells in streets.cells.items():
            count = min(cells.stop - cells.start, _MOST_PIECES)
            starts.append(np.linspace(cells.start, cells.stop, count + 1).astype(int)[:-1])
            drawn += [road in streets.lines] * count
            pieces += streets.pieces(road, count) if road in streets.lines else []
        self._starts, self._drawn = np.concatenate(starts), np.array(drawn)
        self._sizes = np.diff(self._starts, append=self._result.sizes["cell"])[self._drawn]
        whole = [np.column_stack([line.real, line.imag]) for line in streets.lines.values()]
        self.ax.add_collection(LineCollection(whole, colors="0.55", lw=1.15 * self._width + 0.3))
        colours = {"cmap": style.DENSITY_COLOURS, "norm": norm}
        self._roads = LineCollection(pieces, lw=self._width, capstyle="butt", **colours)  # type: ignore[arg-type]
        self.ax.add_collection(self._roads)
        names = [road for road in streets.cells if road not in streets.lines]
        self._compartment_cells = [streets.cells[name].start for name in names]
        spots, size = (
            np.array([streets.junctions[name] for name in names]),
            (2.6 * self._width) ** 2,
        )
        self._compartments = self.ax.scatter(
            spots.real,
            spots.imag,
            size,
            np.zeros(len(names)),
            edgecolors="0.4",
            zorder=3,
            **colours,  # type: ignore[arg-type]
        )

    def _draw_signs(self, labels: bool) -> None:
        result, streets, ax = self._result, self._streets, self.ax
        beside = -1.4j * self._breadth
        spots, dx = [], result.cell_length.values
        for road, x in zip(result.light_road.values, result.light_x.values, strict=True):
            place, heading = streets.point(road, x / dx[streets.cells[road]].sum())
            spots.append(place + heading * beside * (1 - 1.3j))
        spot = np.array(spots)
        self._lights = ax.scatter(spot.real, spot.imag, (1.1 * self._width) ** 2, lw=0, zorder=4)
        for road in streets.lines if len(streets.lines) <= _MOST_ARROWS or labels else ():
            place, heading = streets.point(road, 0.5)
            angle = float(np.degrees(np.angle(heading)))
            marker = (3, 0, angle - 90)
            ax.plot(place.real, place.imag, marker=marker, ms=self._width, color="0.3", mew=0)
            if labels:
                # Lights stand on the right, so labels yield to them where the left is free.
                side = angle + (90 if spots and road not in self._two_way else -90)
                offset = (0.6 * self._width + 5) * np.exp(1j * np.radians(side))
                ax.annotate(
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


def _two_way(streets: Streets) -> set[str]:
    """The roads that have another running back along them."""
    ends = {road: (np.round(line[0]), np.round(line[-1])) for road, line in streets.lines.items()}
    backward = {(end, start) for start, end in ends.values() if start != end}
    return {road for road in ends if ends[road] in backward}


def _kept_right(streets: Streets, roads: set[str], distance: float) -> Streets:
    lines = {
        road: line - 1j * distance * np.exp(1j * np.angle(np.gradient(line)))
        if road in roads
        else line
        for road, line in streets.lines.items()
    }
    return Streets(lines, streets.cells, streets.junctions)
