"""Run a scenario by any method."""

from collections.abc import Iterable
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trm_stochastic.admission import SAMPLERS, admit_job, checked_job, checked_whole, warn
from trm_stochastic.control.schedule import play_plans
from trm_stochastic.errors import InputError
from trm_stochastic.formats.result_file import require_result_path, save_result
from trm_stochastic.network.network import Network
from trm_stochastic.results.dataset import to_dataset
from trm_stochastic.results.gridlock import gridlock_notices
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.studies.job import Job, OwnController, Resources

if TYPE_CHECKING:
    import xarray as xr

    from trm_stochastic.ensemble.checkpoint import Checkpoint


def simulate(
    scenario: Scenario,
    replicas: int | None = None,
    seed: int | None = None,
    *,
    method: str = "exact",
    scale: float | None = None,
    workers: int | None = None,
    executor: Executor | str | None = None,
    progress: bool | None = None,
    keep_counts: bool = False,
    keep_covariance: bool = False,
    trips: bool = False,
    measures: bool = False,
    controllers: OwnController | Iterable[OwnController] = (),
    time_step: float | str | None = None,
    leap_tolerance: float | None = None,
    out: str | PathLike[str] | None = None,
    resume: bool = False,
) -> "xr.Dataset":
    """Run `replicas` independent paths of the scenario, or one, and return what was recorded.

    A replica depends on the seed and its index alone. Without a seed a fresh one is drawn and
    stored in the result. `method` is "exact", "direct" or "leap", or one that draws nothing:
    "mean-field", "discrete", "linear-noise" or "master". `scale` replaces the scenario's.

    Replicas run on `workers` threads, by default all cores, or on an `executor`, which may be the
    address of a Dask scheduler. `controllers` are called with the Simulation of each replica.
    With `out` the result is saved there, and finished batches beside it; `resume` takes them up.
    """
    resources = checked_resources(workers, executor, progress)
    checkpoint = _checkpoint(out, resume)
    stored = checkpoint.stored if checkpoint else {}
    replicas = checked_whole(
        "replicas", stored.get("replicas", 1) if replicas is None else replicas, 1
    )
    job, network = checked_job(
        scenario,
        method,
        stored.get("seed") if seed is None else seed,
        scale=scale,
        keep_counts=keep_counts,
        keep_covariance=keep_covariance,
        trips=trips,
        measures=measures,
        controllers=controllers,
        time_step=time_step,
        leap_tolerance=leap_tolerance,
    )
    notices: list[str] = []
    if job.method in SAMPLERS:
        warn(admit_job(job, network, replicas))
        result = _sample(job, network, replicas, resources, checkpoint)
    elif resume:
        raise InputError(f"resume: {job.method} has no replicas to take up")
    else:
        warn(admit_job(job, network, 1))
        result, notices = solve(job, network)
        if out is not None:
            save_result(result, out)
    warn(notices + gridlock_notices(result))
    return result


def mean_field(scenario: Scenario, **options: Any) -> "xr.Dataset":
    """Solve the ODE that the chain follows at large scales, on the coordinates of `simulate`."""
    return simulate(scenario, method="mean-field", **options)


def checked_resources(
    workers: int | None, executor: Executor | str | None, progress: bool | None
) -> Resources:
    return Resources(
        None if workers is None else checked_whole("workers", workers, 1), executor, progress
    )


def _checkpoint(out: str | PathLike[str] | None, resume: bool) -> "Checkpoint | None":
    if out is None:
        if resume:
            raise InputError("resume: give the result file of the run as out")
        return None
    from trm_stochastic.ensemble.checkpoint import Checkpoint

    require_result_path(Path(out))
    return Checkpoint(Path(out), resume)


# Numba and SciPy take long to import, and most runs need only one of them.


def _sample(
    job: Job, network: Network, replicas: int, resources: Resources, checkpoint: "Checkpoint | None"
) -> "xr.Dataset":
    from trm_stochastic.ensemble.batch import Totals
    from trm_stochastic.ensemble.dispatch import run_ensemble
    from trm_stochastic.ensemble.workshop import Workshop

    workshop = Workshop(job, network)
    if checkpoint is None:
        run_ensemble(workshop, totals := Totals(replicas), resources)
        return workshop.result(totals, is_last=True)
    with checkpoint.keeping(job, totals := checkpoint.totals(workshop, replicas)):
        run_ensemble(workshop, totals, resources, checkpoint.tick)
        save_result(result := workshop.result(totals), checkpoint.out)
    return result


def solve(job: Job, network: Network) -> tuple["xr.Dataset", list[str]]:
    """By a method that draws nothing. Also returns its warnings."""
    notices: list[str] = []
    if job.method == "mean-field" and (job.has_feedback or job.measures):
        import simpy

        from trm_stochastic.control.live_field import LiveField
        from trm_stochastic.control.simulation import steer

        road = LiveField(network, simpy.Environment(), job.measures)
        steer(road, job.scenario.controllers, job.controllers)
        result = to_dataset(network, road.samples(), road.schedule.conditions)
        return result.assign_attrs(job.attributes), notices

    changes = (conditions := play_plans(network)).take_changes()
    if job.method == "linear-noise":
        from trm_stochastic.limits.linear_noise import solve_linear_noise

        samples, notices = solve_linear_noise(network, changes, job.keep_covariance)
    elif job.method == "master":
        from trm_stochastic.limits.master import solve_master

        samples, notices = solve_master(network, changes, job.keep_covariance)
    else:
        from trm_stochastic.limits.mean_field import solve_mean_field

        samples = solve_mean_field(network, changes, job.time_step)
    return to_dataset(network, samples, conditions), notices
