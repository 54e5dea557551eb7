"""The figures of the compare report."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib.style
import xarray as xr
from matplotlib.figure import Figure

from trm_stochastic import plot
from trm_stochastic.results.routes import busiest_routes
from trm_stochastic.results.throughput import throughputs
from trm_stochastic.scenario.road_graph import Route
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.studies.report.image_files import to_png

_WIDTH = 11.0
_MOST = {"road": 6, "route": 3, "detector": 8, "light": 12}


class Subject(NamedTuple):
    """What the figures are drawn from."""

    ensemble: xr.Dataset
    limit: xr.Dataset
    routes: Sequence[Route]
    noise: xr.Dataset | None


class Picture(NamedTuple):
    file: str
    heading: str
    caption: str
    content: bytes


# A figure with its caption. It is None if there is nothing to draw.
Drawn = tuple[Figure, str] | None


def possible_figures(scenario: Scenario, has_trips: bool) -> list[str]:
    """The files that a report of this scenario may hold, as far as is known before the run."""
    needs = {
        "map.png": scenario.junctions,
        "trajectories.png": has_trips,
        "queues.png": scenario.lights or scenario.signals,
        "detectors.png": scenario.detectors,
    }
    return [file for file in DRAWINGS if needs.get(file, True)]


def draw_all(subject: Subject) -> Iterator[Picture]:
    for file, (heading, draw) in DRAWINGS.items():
        with plain_style():
            drawn = draw(subject)
            if drawn is None:
                continue
            figure, caption = drawn
            content = to_png(figure)
        yield Picture(file, heading, caption, content)


@contextmanager
def plain_style() -> Iterator[None]:
    # A user's own style could call LaTeX on their names, or hide the lines.
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def _panels(subject: Subject) -> list[tuple[xr.Dataset, str]]:
    """One run, the mean of the runs and the mean field, each as a result and what to show."""
    return [(subject.ensemble, "path"), (subject.ensemble, "mean"), (subject.limit, "mean")]


def _map(subject: Subject) -> Drawn:
    if "turn" not in subject.ensemble.dims:
        return None
    busiest = float(subject.ensemble.on_road.mean("replica").idxmax("time"))
    figure, (row,) = _grid(1, 3, 3.6)
    for ax, (result, show) in zip(row, _panels(subject), strict=True):
        plot.network_map(result, busiest, show=show, colorbar=ax is row[-1], ax=ax)
    dots = " Dots are lights, green while any turn is." if subject.ensemble.sizes["light"] else ""
    return figure, f"At the time when the roads hold the most vehicles on average.{dots}"


def _space_time(subject: Subject) -> Drawn:
    ensemble, routes = subject.ensemble, subject.routes
    note = ""
    if not routes and "turn" in ensemble.dims:
        routes, note = busiest_routes(ensemble, _MOST["route"]), " These are the busiest routes."
    elif not routes:
        routes, note = _first("road", ensemble.road.values)
    figure, rows = _grid(len(routes), 3, 3.6 if len(routes) < 3 else 2.8, sharey="row")
    for route, row in zip(routes, rows, strict=True):
        for ax, (result, show) in zip(row, _panels(subject), strict=True):
            plot.space_time(result, route, show=show, colorbar=ax is row[-1], ax=ax)
            if ax is not row[0]:
                ax.set_ylabel("")
    red = " Red bars are red phases." if ensemble.sizes["red_phase"] else ""
    return figure, f"Traffic moves upward. The three panels share one colour scale.{red}{note}"


def _trajectories(subject: Subject) -> Drawn:
    if "trip" not in subject.ensemble.dims:
        return None
    routes = subject.routes or busiest_routes(subject.ensemble, 1)
    figure, rows = _grid(len(routes), 1, 4.5)
    for route, (ax,) in zip(routes, rows, strict=True):
        plot.trajectories(subject.ensemble, route, ax=ax)
    return figure, "Each line is a vehicle of the first replica."


def _spread(subject: Subject) -> Drawn:
    ensemble, noise = subject.ensemble, subject.noise
    if noise is None:
        return None
    route = (subject.routes or busiest_routes(ensemble, 1))[0]
    figure, (row,) = _grid(1, 2, 3.2, sharey="row")
    for ax, result in zip(row, (ensemble, noise), strict=True):
        plot.space_time(result, route, show="std", colorbar=ax is row[-1], ax=ax)
    row[1].images[0].set_clim(row[0].images[0].get_clim())
    row[1].set_ylabel("")
    return figure, "The standard deviation of the density between runs, measured and predicted."


def _detectors(subject: Subject) -> Drawn:
    ensemble, limit, noise = subject.ensemble, subject.limit, subject.noise
    detectors, note = _first("detector", ensemble.detector.values)
    if not detectors:
        return None
    figure, rows = _grid(len(detectors), 3, 2.6)
    for detector, row in zip(detectors, rows, strict=True):
        plot.detector_density(ensemble, limit, detector, noise=noise, ax=row[0])
        plot.cumulative_count(ensemble, limit, detector, noise=noise, ax=row[1])
        plot.cumulative_count(ensemble, limit, detector, excess=True, noise=noise, ax=row[2])
    _one_legend(figure)
    return figure, (
        "The density is that of the cell before the detector. The bands show how runs differ from "
        f"one another; they do not shrink with more replicas.{note}"
    )


def _queues(subject: Subject) -> Drawn:
    ensemble, limit = subject.ensemble, subject.limit
    lights, note = _first("light", ensemble.light.values)
    if not lights:
        return None
    figure, rows = _grid(len(lights), 1, 3.0 if len(lights) < 3 else 2.0)
    for light, (ax,) in zip(lights, rows, strict=True):
        plot.queue(ensemble, limit, light, ax=ax)
    _one_legend(figure)
    return figure, (
        "The distance from the light to the back of the congested stretch before it. It keeps "
        f"growing for a while after green, while the front of the queue dissolves.{note}"
    )


def _throughput(subject: Subject) -> Drawn:
    first = {kind: slice(_MOST[kind]) for kind in ("light", "detector")}
    notes = "".join(_first(kind, subject.ensemble[kind].values)[1] for kind in first)
    ensemble, limit = subject.ensemble.isel(first), subject.limit.isel(first)
    places = len(throughputs(ensemble, limit))
    if not places:
        return None
    figure, rows = _grid(1, 1, 0.7 + 0.5 * places)
    plot.throughput(ensemble, limit, ax=rows[0, 0])
    return figure, f"Vehicles over the whole run, red phases included, per hour.{notes}"


def _first(kind: str, names: Iterable[object]) -> tuple[list[str], str]:
    """The names that fit in a figure, and a sentence if some do not."""
    every = list(dict.fromkeys(map(str, names)))
    note = f" The first {_MOST[kind]} of {len(every):,} {kind}s are drawn."
    return every[: _MOST[kind]], note if len(every) > _MOST[kind] else ""


def _grid(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(_WIDTH, 0.4 + rows * height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def _one_legend(figure: Figure) -> None:
    for ax in figure.axes:
        legend = ax.get_legend()
        if legend:
            legend.remove()
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)


DRAWINGS: dict[str, tuple[str, Callable[[Subject], Drawn]]] = {
    "map.png": ("The network", _map),
    "space-time.png": ("Density in space and time", _space_time),
    "spread.png": ("The spread between runs", _spread),
    "trajectories.png": ("Vehicles", _trajectories),
    "queues.png": ("Queues", _queues),
    "detectors.png": ("Detectors", _detectors),
    "throughput.png": ("Throughput", _throughput),
}
