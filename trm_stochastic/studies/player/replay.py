"""Run the replicas of a result again for what it does not hold, and check that they are its own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from trm_stochastic.common.arrays import Floats, Records
from trm_stochastic.network.cost import likely_moves
from trm_stochastic.network.network import Network
from trm_stochastic.network.switches import Switches
from trm_stochastic.results.coordinates import coordinates
from trm_stochastic.results.dataset import gauge_columns
from trm_stochastic.results.measures import PLACE_COORDINATES, measure_variables
from trm_stochastic.run import budget
from trm_stochastic.run.ensemble.batch_runner import BatchRunner
from trm_stochastic.run.plans import planned_timetable
from trm_stochastic.solvers.job import Job, Keep
from trm_stochastic.solvers.methods import DIRECT
from trm_stochastic.solvers.stochastic.batch import Batch

MOST_REPLICAS = 100
# Work is counted in moves of the plain chain. These are some seconds, and about a minute.
_WORK_FOR_ALL, _WORK_FOR_FIRST = 10**9, 10**10
_MOST_PASSAGES = 3 * 10**7


class AnotherRun(Exception):
    """What was computed again differs from the result."""


class Runs(NamedTuple):
    """Vehicles by replica and time: on each road, and through each turn so far."""

    on_road: Floats
    turned: Floats | None


class Replay(NamedTuple):
    switches: Switches
    passages: Records | None  # this and the classes belong to the first replica
    classes: Records | None
    runs: Runs
    measures: xr.Dataset | None  # if the result has none


def affordable_replicas(job: Job, network: Network) -> int:
    scenario = job.scenario
    if job.leap_tolerance is not None:
        work = 5 * budget.leap_draws(network, job.leap_tolerance)
    else:
        work = likely_moves(network) * (3 if network.lanes is None else 15)
        work *= max(len(network.reactions.law) / 10, 1) if job.method == DIRECT else 1
    work += scenario.duration / scenario.record_interval * network.road_cells
    if job.has_feedback:
        work += 5000 * scenario.duration * (len(scenario.controllers) + len(job.controllers))
    if work > _WORK_FOR_FIRST:
        return 0
    return int(min(max(_WORK_FOR_ALL / work, 1), MOST_REPLICAS))


def can_track(network: Network) -> bool:
    return likely_moves(network) <= _MOST_PASSAGES


def replay(result: xr.Dataset, job: Job, network: Network, count: int, tracks: bool) -> Replay:
    """The first `count` replicas. With `tracks`, the vehicles of the first are followed."""
    scale, has_measures = job.scenario.scale, "place" in result.dims
    on_road, turned, measured = [], [], []
    for batch in _batches(
        replace(job, keep=Keep(measures=not has_measures)), network, count, tracks
    ):
        _require_same(result, batch, network)
        if batch.replicas.start == 0:
            first = batch
        on_road.append(np.add.reduceat(batch.sums["sums"], network.first_cell[:-1], axis=1))
        turned.append(batch.sums["turn_sums"])
        measured += list(batch.rows.get("measures", ()))

    if job.has_feedback:
        control, time, value = first.first["switches"].T
        switches = Switches(control.astype(np.int64), time, value)
    else:
        switches = planned_timetable(network).switches
    if not has_same_reds(result, network, switches):
        raise AnotherRun
    measures = None
    if measured:
        window = job.scenario.duration - job.scenario.warm_up
        attributes = {"warm_up": job.scenario.warm_up, "window": window}
        measures = xr.Dataset(measure_variables(network, np.array(measured)), attrs=attributes)
        measures = measures.set_coords(PLACE_COORDINATES)
    classes = first.trips[0].rows["vehicle_class"] if tracks else None
    runs = Runs(np.array(on_road) / scale, np.array(turned) / scale)
    return Replay(switches, first.first.get("passages"), classes, runs, measures)


def has_same_reds(result: xr.Dataset, network: Network, switches: Switches) -> bool:
    found = coordinates(network, switches, float(result.time.values[-1]))
    names = found.keys() & {"red_start", "red_end", "stop_start", "stop_end"}
    return all(name in result.coords and _agree(result[name], found[name][1]) for name in names)


def _batches(job: Job, network: Network, count: int, tracks: bool) -> Iterator[Batch]:
    """One for each replica, so that its sums are its own counts."""
    yield BatchRunner(replace(job, keep=job.keep._replace(trips=tracks)), network).run(range(1))
    runner = BatchRunner(job, network)
    for replica in range(1, count):
        yield runner.run(range(replica, replica + 1))


def _require_same(result: xr.Dataset, batch: Batch, network: Network) -> None:
    scale, replica = network.scenario.scale, batch.replicas.start
    columns, readings = gauge_columns(network, scale), batch.rows["readings"][0]
    pairs = [
        (result[name].values[replica], readings[:, columns[name].place] / scale)
        for name in ("arrived", "waiting", "on_road", "exited", "served")
    ]
    if network.turns:
        pairs.append((result.turned.values[replica], batch.rows["turned"][0] / scale))
    if replica == 0:
        per_density = network.units_per_density[: network.road_cells]
        pairs.append((result.density_path.values, batch.first["path"] / per_density))
    if not all(_agree(saved, again) for saved, again in pairs):
        raise AnotherRun


def _agree(saved: Floats | xr.DataArray, again: Floats) -> bool:
    return saved.shape == again.shape and np.allclose(saved, again, rtol=1e-12, atol=1e-9)
