"""Run a scenario by any method."""

from typing import TYPE_CHECKING

from trm_stochastic.admission import (
    METHODS,
    SAMPLERS,
    admit,
    checked_method,
    checked_time_step,
    checked_whole,
    warn,
)
from trm_stochastic.control.schedule import play_plans
from trm_stochastic.errors import InputError
from trm_stochastic.network.build import build_network
from trm_stochastic.results.dataset import to_dataset
from trm_stochastic.results.gridlock import gridlock_notices
from trm_stochastic.scenario.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr


def simulate(
    scenario: Scenario,
    replicas: int = 1,
    seed: int | None = None,
    *,
    method: str = "exact",
    scale: float | None = None,
    workers: int | None = None,
    keep_counts: bool = False,
    progress: bool | None = None,
    time_step: float | str | None = None,
) -> "xr.Dataset":
    """Run `replicas` independent paths of the scenario and return what was recorded.

    A replica depends on the seed and its index alone. Without a seed a fresh one is drawn and
    stored in the result. `method` is "exact", "direct", "mean-field" or "discrete", and `scale`
    replaces the scenario's. `workers` defaults to all cores, `progress` to a bar on a terminal
    only, and the `time_step` of "discrete" to the longest that the CFL condition allows.
    """
    method = checked_method(method, METHODS)
    replicas = checked_whole("replicas", replicas, 1)
    check_seed_and_workers(seed, workers)
    if method not in SAMPLERS:
        if keep_counts:
            raise InputError(f"keep_counts: {method} has no counts to keep")
        replicas = 1
    network = build_network(scenario if scale is None else scenario.replace(scale=scale))
    step = checked_time_step(network, method, time_step)
    warn(admit(network, method, replicas, keep_counts))
    conditions = play_plans(network)

    # Numba and SciPy take long to import, and a run needs only one of them.
    if method in SAMPLERS:
        from trm_stochastic.stochastic.sampler import Sampler
        from trm_stochastic.studies.ensemble import run_ensemble

        sampler = Sampler(network, method, seed, replicas, keep_counts)
        samples = run_ensemble(sampler, conditions.take_changes(), workers, progress)
    else:
        from trm_stochastic.limits.mean_field import solve_mean_field

        samples = solve_mean_field(network, conditions.take_changes(), step)
    result = to_dataset(network, samples, conditions)
    warn(gridlock_notices(result))
    return result


def mean_field(scenario: Scenario) -> "xr.Dataset":
    """Solve the ODE that the chain follows at large scales, on the coordinates of `simulate`."""
    return simulate(scenario, method="mean-field")


def check_seed_and_workers(seed: int | None, workers: int | None) -> None:
    for name, number, least in (("seed", seed, 0), ("workers", workers, 1)):
        if number is not None:
            checked_whole(name, number, least)
