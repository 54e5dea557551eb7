"""The figures of the compare report, as PNG."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import xarray as xr
from matplotlib.figure import Figure

from trm_stochastic import plot
from trm_stochastic.studies.gap import throughputs

_WIDTH = 11.0
_MOST = {"road": 6, "detector": 8, "light": 12}

Drawing = Callable[[xr.Dataset, xr.Dataset], tuple[Figure, str] | None]


@dataclass(frozen=True)
class Picture:
    file: str
    heading: str
    caption: str
    png: bytes


def draw_all(ensemble: xr.Dataset, limit: xr.Dataset) -> Iterator[Picture]:
    for file, (heading, draw) in DRAWINGS.items():
        # A user's own style could call LaTeX on their names, or hide the lines.
        with matplotlib.style.context("default"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            if (drawn := draw(ensemble, limit)) is None:
                continue
            png = io.BytesIO()
            drawn[0].savefig(png, format="png", dpi=130, metadata={"Software": None})
        yield Picture(file, heading, drawn[1], png.getvalue())


def _space_time(ensemble: xr.Dataset, limit: xr.Dataset) -> tuple[Figure, str]:
    roads, note = _first("road", ensemble.road.values)
    figure, rows = _grid(len(roads), 3, 3.6, sharey="row")
    for road, row in zip(roads, rows, strict=True):
        panels = (ensemble, "path"), (ensemble, "mean"), (limit, "mean")
        for ax, (result, show) in zip(row, panels, strict=True):
            plot.space_time(result, road, show=show, colorbar=ax is row[-1], ax=ax)
            if ax is not row[0]:
                ax.set_ylabel("")
    red = " Red bars are red phases." if ensemble.sizes["red_phase"] else ""
    return figure, f"Traffic moves upward. The three panels share one colour scale.{red}{note}"


def _detectors(ensemble: xr.Dataset, limit: xr.Dataset) -> tuple[Figure, str] | None:
    detectors, note = _first("detector", ensemble.detector.values)
    if not detectors:
        return None
    figure, rows = _grid(len(detectors), 3, 2.6)
    for detector, row in zip(detectors, rows, strict=True):
        plot.detector_density(ensemble, limit, detector, ax=row[0])
        plot.cumulative_count(ensemble, limit, detector, ax=row[1])
        plot.cumulative_count(ensemble, limit, detector, excess=True, ax=row[2])
    _one_legend(figure)
    return figure, (
        "The density is that of the cell before the detector. The bands show how runs differ from "
        f"one another; they do not shrink with more replicas.{note}"
    )


def _queues(ensemble: xr.Dataset, limit: xr.Dataset) -> tuple[Figure, str] | None:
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


def _throughput(ensemble: xr.Dataset, limit: xr.Dataset) -> tuple[Figure, str] | None:
    first = {kind: slice(_MOST[kind]) for kind in ("light", "detector")}
    notes = "".join(_first(kind, ensemble[kind].values)[1] for kind in first)
    ensemble, limit = ensemble.isel(first), limit.isel(first)
    if not (places := len(throughputs(ensemble, limit))):
        return None
    figure, rows = _grid(1, 1, 0.7 + 0.5 * places)
    plot.throughput(ensemble, limit, ax=rows[0, 0])
    return figure, f"Vehicles over the whole run, red phases included, per hour.{notes}"


def _first(kind: str, names: Sequence[str] | Any) -> tuple[list[str], str]:
    """The names that fit in a figure, and a sentence if some do not."""
    every = list(dict.fromkeys(map(str, names)))
    note = f" The first {_MOST[kind]} of {len(every):,} {kind}s are drawn."
    return every[: _MOST[kind]], note if len(every) > _MOST[kind] else ""


def _grid(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(_WIDTH, 0.4 + rows * height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def _one_legend(figure: Figure) -> None:
    for ax in figure.axes:
        if legend := ax.get_legend():
            legend.remove()
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)


DRAWINGS: dict[str, tuple[str, Drawing]] = {
    "space-time.png": ("Density in space and time", _space_time),
    "queues.png": ("Queues", _queues),
    "detectors.png": ("Detectors", _detectors),
    "throughput.png": ("Throughput", _throughput),
}
