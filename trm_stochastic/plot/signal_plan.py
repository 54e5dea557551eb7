"""The time-space diagram of a fixed signal plan."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes

from trm_stochastic.common.errors import InputError, prefixed
from trm_stochastic.plot import style
from trm_stochastic.scenario.progression import Corridors, Stop, bands
from trm_stochastic.scenario.road_graph import Route
from trm_stochastic.scenario.scenario_file import ScenarioLike, as_scenario
from trm_stochastic.scenario.units import TIME

BANDS_NOTE = (
    "At the free speed, a vehicle in a dark band meets green at every signal, "
    "and one in a pale band at the next."
)
_CYCLES_DRAWN, _MOST_CYCLES = 3, 200
_BAR: dict[str, Any] = {"linewidth": 5, "capstyle": "butt", "zorder": 3}


def green_bands(
    scenario: ScenarioLike,
    route: Route,
    *,
    until: float | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the greens and reds along a route against time, with the bands that pass them.

    At the free speed, a vehicle in a dark band meets green at every light and signal, and one in a
    pale band at the next. Amber counts as red. The diagram shows the fixed plans, and knows nothing
    of queues or controllers.

    Args:
        scenario: A scenario, the path of its file, or the name of an example.
        route: A list of roads, or a text such as "west -> east".
        until: The end of the time axis. By default it shows three cycles.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes. Their title gives the width of the widest dark band.

    Examples:
        >>> route = [f"eastbound {number}" for number in (1, 2, 3, 4)]
        >>> trm.plot.green_bands("arterial", route).get_title(loc="left")
        '“eastbound 1” to “eastbound 4”, band of 46 s'
    """
    corridors = Corridors(as_scenario(scenario))
    roads = corridors.checked(route)
    stops = corridors.stops(roads)
    cycle, travel = max(stop.cycle for stop in stops), stops[-1].time - stops[0].time
    with prefixed("until"):
        end = usual_span(stops) if until is None else TIME.read(until)
        if not 0 < end <= _MOST_CYCLES * cycle + travel:
            raise InputError(f"must lie between 0 and {_MOST_CYCLES} cycles")

    ax = style.given_or_new(ax)
    length = sum(corridors.graph.roads[name].length for name in roads)
    # The bands run on to both ends of the route.
    first, last = (0.0, 0.0), (corridors.graph.free_time(roads), length)
    _fill(ax, stops, [first, *map(_corner, stops), last], end, alpha=0.4)
    for pair in pairwise(stops if len(stops) > 2 else ()):
        _fill(ax, pair, list(map(_corner, pair)), end, alpha=0.15)
    for stop in stops:
        ax.hlines(stop.distance, 0, end, color=style.RED, **_BAR)
        for start, stop_time in stop.greens(end):
            ax.hlines(stop.distance, start, stop_time, color=style.GREEN, **_BAR)
    names = ax.secondary_yaxis("right")
    labels = [style.shortened(stop.owner.name) for stop in stops]
    names.set_ticks([stop.distance for stop in stops], labels, parse_math=False, fontsize="small")
    ax.set(xlim=(0, end), ylim=(-0.02 * length, 1.02 * length))
    ax.set(xlabel="time (s)", ylabel="distance along the route (m)")
    widest = max((stop - start for start, stop in bands(stops, end + cycle)), default=0)
    ends = " to ".join(map(style.quoted, dict.fromkeys([roads[0], roads[-1]])))
    at_most = "up to " if any(not math.isclose(stop.cycle, cycle) for stop in stops) else ""
    band = f"band of {at_most}{widest:.0f} s" if widest >= 0.5 else "no band"
    style.set_title(ax, f"{ends}, {band}")
    return ax


def usual_span(stops: Sequence[Stop]) -> float:
    """Some cycles, and the time that it takes to drive from the first stop to the last."""
    return _CYCLES_DRAWN * max(stop.cycle for stop in stops) + (stops[-1].time - stops[0].time)


def _corner(stop: Stop) -> tuple[float, float]:
    return stop.time, stop.distance


def _fill(
    ax: Axes, stops: Sequence[Stop], corners: list[tuple[float, float]], end: float, alpha: float
) -> None:
    """The bands through these stops, along the way of a free vehicle with these corners."""
    lags = [time - stops[0].time for time, _ in corners]
    distances = [distance for _, distance in corners]
    for start, stop in bands(stops, end - lags[0]):
        left, right = ([edge + lag for lag in lags] for edge in (start, stop))
        ax.fill_betweenx(distances, left, right, color=style.GREEN, alpha=alpha, linewidth=0)
