"""Measure how the chain approaches its mean field as the scale grows."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from trm_stochastic.common.arguments import checked_whole
from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, NeedsChain, warn
from trm_stochastic.network.build import build_network
from trm_stochastic.network.cost import likely_moves
from trm_stochastic.network.network import Network
from trm_stochastic.network.review import storage_warnings
from trm_stochastic.results.samples import record_times
from trm_stochastic.run.ensemble.batch_runner import BatchRunner
from trm_stochastic.run.ensemble.dispatch import run_ensemble
from trm_stochastic.run.ensemble.pools import connected
from trm_stochastic.run.ensemble.resources import checked_resources
from trm_stochastic.run.preflight import checked_job, preflight
from trm_stochastic.run.solve import solve
from trm_stochastic.scenario.fields import read_fraction
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.solvers.job import Job
from trm_stochastic.solvers.methods import (
    MEAN_FIELD,
    Ability,
    checked_method,
)
from trm_stochastic.solvers.stochastic.batch import Totals, scatter
from trm_stochastic.studies.convergence import Convergence, Rung
from trm_stochastic.studies.gap import affordable_groups, squared_gap

if TYPE_CHECKING:
    import xarray as xr

_RUNGS, _GROUPS, _FEWEST_REPLICAS = 5, 32, 8
_MOVES_BY_DEFAULT, _REPLICAS_BY_DEFAULT = 2 * 10**9, (64, 4096)


def converge(
    scenario: Scenario,
    scales: Sequence[float] | None = None,
    replicas: int | None = None,
    seed: int | None = None,
    *,
    tolerance: float | str = 0.01,
    against: "Scenario | xr.Dataset | None" = None,
    method: str = "exact",
    workers: int | None = None,
    executor: Executor | str | None = None,
    progress: bool | None = None,
) -> Convergence:
    """Run an ensemble at each of a ladder of scales, and hold it against the mean field.

    By default five scales double, and the replicas fill some tens of seconds. The `tolerance` is a
    share of the jam density. `against` is another scenario or result to take the ODE from.
    """
    sampler, tolerance = checked_method(method, Ability.REPLICAS), _checked(tolerance)
    resources = checked_resources(workers, executor, progress)
    ladder = (
        _ladder(scenario) if scales is None else [scenario.replace(scale=s).scale for s in scales]
    )
    if len(set(ladder)) < 3:
        raise InputError("scales: give three different ones or more")
    jobs = [checked_job(scenario.replace(scale=s), sampler, seed) for s in sorted(set(ladder))]
    first, network = jobs[0]
    if any(demand.dispersion for demand in network.demands):
        with scenario.named_in_errors():
            raise InputError(
                "a demand with a dispersion stays random at any scale; leave that key out"
            )
    if replicas is None:
        affordable = _MOVES_BY_DEFAULT / (1 + sum(likely_moves(each) for _, each in jobs))
        replicas = _GROUPS * round(float(np.clip(affordable, *_REPLICAS_BY_DEFAULT)) / _GROUPS)
    replicas = checked_whole("replicas", replicas, _FEWEST_REPLICAS)
    for job, each in jobs:
        preflight(job, each, replicas)
    # Rounding puts a step in the ladder. What noise costs is the very subject here.
    rounded = [text for _, each in jobs for text in storage_warnings(each)[:1]]
    warn(scenario.file_warnings + rounded[:1])

    target, groups = _target(network, against), affordable_groups(network, replicas, _GROUPS)
    with connected(executor) as own:
        # Each rung has a seed of its own, so that their errors are independent.
        rungs, resources = [], replace(resources, executor=own)
        for n, (job, each) in enumerate(jobs):
            totals = Totals(replicas, groups)
            run_ensemble(BatchRunner(replace(job, seed=first.seed + n), each), totals, resources)
            rungs.append(_rung(each, totals, target))
    is_smooth = all(road.flux_used == "mass-action" for road in network.roads)
    scales_run = np.array([job.scenario.scale for job, _ in jobs])
    return Convergence(
        scenario,
        sampler.name,
        first.seed,
        replicas,
        groups,
        scales_run,
        rungs,
        is_smooth,
        tolerance,
    )


def _checked(tolerance: float | str) -> float:
    try:
        if not 0 < (share := read_fraction(tolerance)) < 1:
            raise InputError('give a share of the jam density, such as "1 %" or 0.01')
    except InputError as error:
        raise InputError(f"tolerance: {error}") from None
    return share


def _ladder(scenario: Scenario) -> list[float]:
    """Through the scenario's scale, and down from it while places stay about whole and several."""
    room, lowest = build_network(scenario).unrounded_places / scenario.scale, scenario.scale
    for _ in range(_RUNGS - 2):
        places = room * lowest / 2
        if lowest < 2 or places.min() < 4 or np.abs(np.round(places) / places - 1).max() > 0.02:
            break
        lowest /= 2
    return [lowest * 2**n for n in range(_RUNGS)]


def _target(network: Network, against: "Scenario | xr.Dataset | None") -> Floats:
    if against is None or isinstance(against, Scenario):
        other = network if against is None else build_network(against)
        try:
            preflight(job := Job(other.scenario, MEAN_FIELD), other, 1)
        except NeedsChain as error:
            cause = str(error).partition(", which")[0]
            raise InputError(f"{cause}, so there is no ODE to converge to; take it out") from None
        against = solve(job, other)[0]
    times = record_times(network.scenario)
    if against.density_mean.shape != (len(times), network.road_cells) or not np.allclose(
        against.time, times
    ):
        raise InputError("against: it must have the cells and the recording times of the scenario")
    return np.asarray(against.density_mean.values)


def _rung(network: Network, totals: Totals, target: Floats) -> Rung:
    cells, sizes = slice(network.road_cells), np.diff(totals.group_starts)
    jam = network.diagrams.jam[network.cells.road[cells]]
    room = jam * network.units_per_density[cells]
    sums, squares = totals.group_sums["sums"], totals.group_sums["squares"]
    gaps = (sums / (sizes[:, None, None] * room) - target / jam).reshape(len(sizes), -1)
    within = [np.mean(scatter(*each) / room**2) for each in zip(sums, squares, sizes, strict=True)]
    paths = np.mean(gaps**2, axis=1) + within / sizes
    bias, bias_error = squared_gap(gaps)
    path, path_error = float(paths.mean()), float(paths.std(ddof=1)) / math.sqrt(len(paths))
    return Rung(path, path_error, bias, bias_error, max(path - bias, 0) / len(totals.done))
