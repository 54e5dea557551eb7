"""Run a job by a method that draws nothing."""

from typing import TYPE_CHECKING

import simpy

from trm_stochastic.network.network import Network
from trm_stochastic.results.dataset import to_dataset
from trm_stochastic.run.plans import play_plans
from trm_stochastic.run.simulation import run_controlled
from trm_stochastic.solvers.job import Job
from trm_stochastic.solvers.methods import LINEAR_NOISE, MASTER

if TYPE_CHECKING:
    import xarray as xr


def solve(job: Job, network: Network) -> tuple["xr.Dataset", list[str]]:
    """The result and its warnings. Each solver is imported late, since that takes long."""
    if job.has_feedback or job.keep.measures:
        from trm_stochastic.run.bridge.live_field import LiveField

        road = LiveField(network, simpy.Environment(), job.keep)
        run_controlled(road, job.scenario.controllers, job.controllers)
        result = to_dataset(network, road.samples(), road.schedule.conditions)
        return result.assign_attrs(job.attributes), []

    conditions = play_plans(network)
    changes = conditions.take_changes()
    if job.method == LINEAR_NOISE:
        from trm_stochastic.solvers.limits.linear_noise import solve_linear_noise

        samples, warnings = solve_linear_noise(network, changes, job.keep)
    elif job.method == MASTER:
        from trm_stochastic.solvers.limits.master import solve_master

        samples, warnings = solve_master(network, changes, job.keep)
    else:
        from trm_stochastic.solvers.limits.mean_field import solve_mean_field

        samples, warnings = solve_mean_field(network, changes, job.time_step), []
    return to_dataset(network, samples, conditions), warnings
