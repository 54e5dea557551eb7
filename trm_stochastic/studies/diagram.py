"""The flow-density relation that a road really has, measured on rings."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from trm_stochastic.common.arguments import checked_whole
from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, named, suggest
from trm_stochastic.common.wording import percent, plus_minus, rounded
from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.run.ensemble.batch_runner import BatchRunner
from trm_stochastic.run.ensemble.dispatch import run_ensemble
from trm_stochastic.run.ensemble.resources import Resources, checked_resources
from trm_stochastic.run.preflight import checked_job, preflight
from trm_stochastic.scenario.devices import Detector
from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.solvers.job import Job
from trm_stochastic.solvers.methods import (
    Ability,
    Method,
    checked_method,
)
from trm_stochastic.solvers.stochastic.batch import Totals

if TYPE_CHECKING:
    import xarray as xr

_CELLS, _DETECTORS = 100, 4
_DENSITIES, _NEAR_PEAK = 16, 7
_WINDOW, _SAMPLES_IN_WINDOW = 60.0, 6
_LAPS = 4  # at the free speed, to settle and then to measure
_MOST_WINDOWS, _MOST_POINTS = 200, 60
_PLACES_TO_LEAP = 200


@dataclass(frozen=True, eq=False, repr=False)
class RealisedDiagram:
    """In SI units, over all lanes."""

    road: Road
    scale: float
    seed: int
    density: Floats  # of each ring
    flow: Floats  # its mean flow
    flow_error: Floats
    window: float  # over which each point of the scatter is taken
    scatter_density: Floats  # ring, point
    scatter_flow: Floats

    @property
    def stated_capacity(self) -> float:
        return float(Diagrams.of([self.road]).capacity[0])

    @property
    def capacity(self) -> float:
        return float(self.flow.max())

    @property
    def capacity_error(self) -> float:
        return float(self.flow_error[self.flow.argmax()])

    @property
    def critical_density(self) -> float:
        return float(self.density[self.flow.argmax()])

    @property
    def loss(self) -> float:
        """The share of the stated capacity that noise costs."""
        return 1 - self.capacity / self.stated_capacity

    def stated_flow(self, density: Floats) -> Floats:
        return Diagrams.of([self.road]).take(np.zeros(len(density), np.int64)).flow(density)

    def summary(self) -> str:
        road, error = self.road, self.capacity_error / self.stated_capacity
        lines = [
            f"Road {road.name}, with cells of {road.dx:.4g} m at scale {self.scale:g}, carries up "
            f"to {plus_minus(3600 * self.capacity, 3600 * self.capacity_error)} veh/h, near "
            f"{rounded(1000 * self.critical_density)} veh/km over all lanes.",
            f"Its diagram states {rounded(3600 * self.stated_capacity, 4)} veh/h, so noise costs "
            + (
                f"{plus_minus(100 * self.loss, 100 * error)} % of the capacity."
                if self.loss > max(3 * error, 0.003)
                else "no capacity that shows."
            ),
        ]
        if self.loss > 0.05:
            costs = (f"{percent(self.loss / n)} at scale {self.scale * n**2:g}" for n in (2, 4))
            lines.append(f"Expect about {', and '.join(costs)}. Longer cells do the same.")
        return "\n".join(lines)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write diagram.csv and diagram.png. Returns the path of the figure."""
        import pandas as pd

        from trm_stochastic import plot
        from trm_stochastic.studies.report.studies import save_study

        columns = {name: getattr(self, name) for name in ("density", "flow", "flow_error")}
        table = pd.DataFrame(columns | {"stated_flow": self.stated_flow(self.density)})
        return save_study(Path(folder), "diagram", table, lambda ax: plot.diagram(self, ax=ax))

    def __repr__(self) -> str:
        return f"<RealisedDiagram>\n{self.summary()}"


def diagram(
    scenario: Scenario,
    road: str | None = None,
    replicas: int = 8,
    seed: int | None = None,
    *,
    method: str | None = None,
    scale: float | None = None,
    workers: int | None = None,
    executor: Executor | str | None = None,
    progress: bool | None = None,
) -> RealisedDiagram:
    """Fill rings of 100 cells like the road's to many densities, and measure their flows.

    The road may be left out if all are alike. `method` defaults to "exact", or to "leap" where
    cells have over 200 places.
    """
    replicas = checked_whole("replicas", replicas, 2)
    resources = checked_resources(workers, executor, progress)
    scenario = scenario if scale is None else scenario.replace(scale=scale)
    chosen = _chosen_road(scenario, road)
    places = scenario.scale * chosen.jam_density * chosen.lanes * chosen.dx
    method = method or ("leap" if places > _PLACES_TO_LEAP else "exact")
    sampler = checked_method(method, Ability.REPLICAS)
    # Whole units, so that each ring has just the density that it is drawn at.
    most = max(1, math.floor(_CELLS * min(places, max(round(places), 1))))

    def measured(shares: Floats, seed: int | None) -> tuple[Job, Floats, list[Floats]]:
        density = np.unique(np.round(shares * most).clip(1, most)) / (_CELLS * places)
        density *= chosen.jam_density
        with scenario.named_in_errors():
            job, result = _run_rings(
                chosen, density, scenario.scale, sampler, seed, replicas, resources
            )
        return job, density * chosen.lanes, _readings(result, len(density))

    shape = Diagrams.of([chosen])
    critical = float(shape.critical[0] / shape.jam[0])
    coarse = np.append(
        critical * np.array([0.25, 0.5, 0.75]), np.linspace(critical, 0.97, _DENSITIES - 3)
    )
    job, density, readings = measured(coarse, seed)
    peak, step = density[readings[0].argmax()] / shape.jam[0], (0.97 - critical) / (_DENSITIES - 4)
    near = peak + step * (np.arange(_NEAR_PEAK + 1) / (_NEAR_PEAK + 1) * 2 - 7 / 8)
    _, finer, more = measured(near, job.seed + 1)
    density, kept = np.unique(np.append(density, finer), return_index=True)
    flow, error, *scatter = (
        np.concatenate(pair)[kept] for pair in zip(readings, more, strict=True)
    )
    return RealisedDiagram(
        chosen, scenario.scale, job.seed, density, flow, error, _timing(chosen)[0], *scatter
    )


def _chosen_road(scenario: Scenario, name: str | None) -> Road:
    roads = {road.name: road for road in scenario.roads}
    if name is not None:
        return named("road", name, roads)
    columns = Diagrams.of(scenario.roads).columns
    kinds = {(r.dx, r.flux_used, *row) for r, *row in zip(roads.values(), *columns, strict=True)}
    if len(kinds) > 1:
        with scenario.named_in_errors():
            raise InputError(f"road: the roads differ, so name one; {suggest('', roads)}")
    return scenario.roads[0]


def _timing(road: Road) -> tuple[float, int]:
    """The length of a window, and how many it takes to settle."""
    span = _LAPS * _CELLS * road.dx / float(Diagrams.of([road]).free_speed[0])
    window = min(max(_WINDOW, span / _MOST_WINDOWS), span / 2)
    return window, math.ceil(span / window)


def _run_rings(
    road: Road,
    densities: Sequence[float] | Floats,
    scale: float,
    method: Method,
    seed: int | None,
    replicas: int,
    resources: Resources,
) -> tuple[Job, "xr.Dataset"]:
    cleared = dict.fromkeys(("cell_length", "entry", "exit", "shape", "initial"))
    ring = road.replace(
        **cleared, ring=True, cells=_CELLS, length=_CELLS * road.dx, initial_density=0
    )
    rings = [
        ring.replace(name=road.name + "'" * number, initial_density=density)
        for number, density in enumerate(densities)
    ]
    spots = ring.length * (np.arange(_DETECTORS) + 1) / _DETECTORS
    detectors = [Detector(name=f"{r.name} {at}", road=r.name, at=at) for r in rings for at in spots]
    window, windows = _timing(road)
    timing = {"duration": 2 * windows * window, "record_every": window / _SAMPLES_IN_WINDOW}
    scenario = Scenario(roads=rings, detectors=detectors, scale=scale, **timing)
    job, network = checked_job(scenario, method, seed)
    preflight(job, network, replicas)
    run_ensemble(runner := BatchRunner(job, network), totals := Totals(replicas), resources)
    return job, runner.result(totals)


def _readings(result: "xr.Dataset", rings: int) -> list[Floats]:
    """The mean flow with its error, and the density and the flow in some windows, for each ring."""
    later, replicas = slice(result.sizes["time"] // 2, None), result.sizes["replica"]
    times = result.time.values[later][::_SAMPLES_IN_WINDOW]
    flow = (
        np.diff(result.passed.values[:, later][:, ::_SAMPLES_IN_WINDOW], axis=1) / np.diff(times)[0]
    )
    shape = replicas, len(times) - 1, _SAMPLES_IN_WINDOW, rings * _DETECTORS
    density = result.detector_density.values[:, later][:, 1:].reshape(shape).mean(axis=2)
    density, flow = (each.reshape(replicas, -1, rings, _DETECTORS) for each in (density, flow))
    of_replicas = flow.mean(axis=(1, 3))
    points = (np.moveaxis(each, 2, 0).reshape(rings, -1) for each in (density, flow))
    return [
        of_replicas.mean(axis=0),
        of_replicas.std(axis=0, ddof=1) / math.sqrt(replicas),
        *(each[:, :: -(-each.shape[1] // _MOST_POINTS)] for each in points),
    ]
