"""Hold an ensemble against its mean field."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from trm_stochastic.common.arguments import checked_whole
from trm_stochastic.common.errors import NeedsChain, warn
from trm_stochastic.network.build import build_network
from trm_stochastic.network.network import Network
from trm_stochastic.results.gridlock import gridlock_notices
from trm_stochastic.results.routes import Route
from trm_stochastic.results.throughput import Throughput, throughputs
from trm_stochastic.run import budget
from trm_stochastic.run.ensemble.batch_runner import BatchRunner
from trm_stochastic.run.ensemble.dispatch import run_ensemble
from trm_stochastic.run.ensemble.resources import checked_resources
from trm_stochastic.run.preflight import checked_job, preflight
from trm_stochastic.run.simulation import OwnController
from trm_stochastic.run.solve import solve
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.scenario_file import as_scenario
from trm_stochastic.solvers.job import Job, Keep
from trm_stochastic.solvers.methods import (
    LINEAR_NOISE,
    MEAN_FIELD,
    Ability,
    checked_method,
)
from trm_stochastic.solvers.stochastic.batch import Totals
from trm_stochastic.studies.gap import (
    DensityGap,
    NoiseFit,
    affordable_groups,
    density_gap,
    noise_fit,
)
from trm_stochastic.studies.report.findings import findings

if TYPE_CHECKING:
    import xarray as xr

# A few seconds' worth.
_NOISE_UPDATES = 2 * 10**9
_MOST_STAND_INS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """An ensemble, its mean field, and the gap between the two."""

    scenario: Scenario
    ensemble: "xr.Dataset"
    limit: "xr.Dataset"
    density_gap: DensityGap
    throughputs: list[Throughput]
    warnings: list[str]
    linear_noise: "xr.Dataset | None" = None  # where it is affordable
    noise_fit: NoiseFit | None = None
    stand_ins: list[str] = field(default_factory=list)  # what the mean field could not run

    def summary(self) -> str:
        """The findings in words, one to a line."""
        return "\n".join(findings(self))

    def save(self, folder: str | PathLike[str], routes: Sequence[Route] = ()) -> Path:
        """Write the report, its figures and both results. Returns the path of the report.

        Each of `routes` gets a space-time plot. Without any, the busiest routes do.
        """
        from trm_stochastic.studies.report.folder import write_report

        return write_report(self, Path(folder), routes)

    def __repr__(self) -> str:
        return f"<Comparison of {self.ensemble.sizes['replica']} replicas>\n{self.summary()}"


def compare(
    scenario: Scenario,
    replicas: int = 100,
    seed: int | None = None,
    *,
    method: str = "exact",
    scale: float | None = None,
    workers: int | None = None,
    keep_counts: bool = False,
    progress: bool | None = None,
    executor: Executor | str | None = None,
    trips: bool = False,
    controllers: OwnController | Iterable[OwnController] = (),
    leap_tolerance: float | None = None,
) -> Comparison:
    """Run an ensemble as `simulate` does, solve its mean field, and measure the gap."""
    sampler = checked_method(method, Ability.REPLICAS)
    replicas = checked_whole("replicas", replicas, 2)
    resources = checked_resources(workers, executor, progress)
    job, network = checked_job(
        as_scenario(scenario, scale=scale),
        sampler,
        seed,
        Keep(counts=keep_counts, trips=trips, measures=True),
        controllers=controllers,
        leap_tolerance=leap_tolerance,
    )
    warn(warnings := preflight(job, network, replicas))
    runner = BatchRunner(job, network)
    totals = Totals(replicas, affordable_groups(network, replicas))
    run_ensemble(runner, totals, resources)
    ensemble = runner.result(totals)
    limit, stand_ins = _mean_field(job, network)
    locked = gridlock_notices(ensemble) + [f"mean field: {it}" for it in gridlock_notices(limit)]
    warn(locked)

    noise, fit = None, None
    if not job.has_feedback and budget.noise_updates(network) <= _NOISE_UPDATES:
        noise, doubts = solve(Job(job.scenario, LINEAR_NOISE), network)
        fit = noise_fit(ensemble, noise, totals, doubts)
    gap, flows = density_gap(ensemble, limit, totals), throughputs(ensemble, limit)
    return Comparison(
        job.scenario, ensemble, limit, gap, flows, warnings + locked, noise, fit, stand_ins
    )


def _mean_field(job: Job, network: Network) -> tuple["xr.Dataset", list[str]]:
    """Under the controllers that it can run, with a sentence on each that it cannot."""
    every = job.scenario.controllers
    kept = [each for each in every if each.needs in ("nothing", "samples")]
    stand_ins = [
        f"The mean field has no chance, so it ran without {each.label}."
        if each.needs == "chance"
        else f"The mean field has no single vehicles, so a fixed plan stood in for {each.label}."
        for each in every
        if each not in kept
    ]
    if (more := len(stand_ins) - _MOST_STAND_INS) > 0:
        stand_ins[_MOST_STAND_INS:] = [f"It did likewise for {more:,} more."]
    if stand_ins:
        network = build_network(job.scenario.replace(controllers=kept))
    job = Job(network.scenario, MEAN_FIELD, keep=Keep(measures=True), controllers=job.controllers)
    try:
        return solve(job, network)[0], stand_ins
    except NeedsChain as error:
        cause = str(error).partition(";")[0]
        stand_ins.append(f"Your own controllers are left out of the mean field: {cause}.")
        return solve(replace(job, controllers=()), network)[0], stand_ins
