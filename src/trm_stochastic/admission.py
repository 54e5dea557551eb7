"""Everything that is checked before a run does any work."""

import secrets
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path
from sys import _getframe
from typing import Any

from trm_stochastic import size_limits
from trm_stochastic.errors import InputError, NeedsChain, ScenarioWarning, shown
from trm_stochastic.network import pace, review
from trm_stochastic.network.build import build_network
from trm_stochastic.network.cost import likely_arrivals, likely_moves
from trm_stochastic.network.network import Network
from trm_stochastic.network.triggers import watched_triggers
from trm_stochastic.scenario.fields import read_choice
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.studies.job import Job, OwnController

SAMPLERS = ("exact", "direct", "leap")
LIVE_METHODS = (*SAMPLERS, "mean-field")
METHODS = (*LIVE_METHODS, "discrete", "linear-noise", "master")
_METHODS_WITH = {
    "keep_counts": SAMPLERS,
    "keep_covariance": ("linear-noise", "master"),
    "trips": ("exact", "direct"),
    "measures": LIVE_METHODS,
    "controllers": LIVE_METHODS,
    "time_step": ("discrete",),
    "leap_tolerance": ("leap",),
}
_METHODS_GIVING = {
    "nothing": METHODS,
    "samples": LIVE_METHODS,
    "chance": SAMPLERS,
    "vehicles": ("exact", "direct"),
}
_NEEDS = {
    "samples": "reads the road",
    "chance": "is random",
    "vehicles": "waits for single vehicles",
}
_LEAP_TOLERANCE = 0.2


def checked_method(method: object, methods: tuple[str, ...], key: str = "method") -> str:
    try:
        return read_choice(method, *methods)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def checked_whole(name: str, number: object, least: int) -> int:
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < least:
        raise InputError(f"{name}: must be a whole number from {least} up, not {shown(number)}")
    return int(number)


def checked_job(
    scenario: Scenario,
    method: str,
    seed: int | None,
    *,
    scale: float | None = None,
    time_step: float | str | None = None,
    leap_tolerance: float | None = None,
    controllers: OwnController | Iterable[OwnController] = (),
    **flags: Any,
) -> tuple[Job, Network]:
    """The options of a run, checked and with their defaults filled in, and its network."""
    method = checked_method(method, METHODS)
    seed = secrets.randbits(63) if seed is None else checked_whole("seed", seed, 0)
    own = tuple(controllers) if isinstance(controllers, Iterable) else (controllers,)
    if not all(map(callable, own)):
        raise InputError(
            "controllers: give functions of a Simulation; a trm.Controller goes in the scenario"
        )
    steps = {"time_step": time_step is not None, "leap_tolerance": leap_tolerance is not None}
    for option, is_asked in (flags | steps | {"controllers": bool(own)}).items():
        if is_asked and method not in _METHODS_WITH[option]:
            lack = "has no counts to keep" if option == "keep_counts" else "takes none"
            raise InputError(f"{option}: {method} {lack}; {_only(_METHODS_WITH[option])}")
    network = build_network(scenario if scale is None else scenario.replace(scale=scale))
    step = None
    if method == "discrete":
        from trm_stochastic.limits.discrete import checked_step

        step = checked_step(network, time_step, pace.longest_steps(network))
    if method == "leap":
        leap_tolerance = _LEAP_TOLERANCE if leap_tolerance is None else leap_tolerance
        if not isinstance(leap_tolerance, Real) or not 1e-4 <= leap_tolerance <= 1:
            raise InputError(
                f"leap_tolerance: must lie from 0.0001 to 1, not {shown(leap_tolerance)}"
            )
    options = {name: bool(is_asked) for name, is_asked in flags.items()}
    job = Job(
        network.scenario,
        method,
        seed,
        **options,
        leap_tolerance=leap_tolerance,
        time_step=step,
        controllers=own,
    )
    return job, network


def _only(methods: tuple[str, ...]) -> str:
    return "it belongs to the method " + " or ".join(map(shown, methods))


def admit_job(job: Job, network: Network, replicas: int) -> list[str]:
    """Refuse a run that cannot be done or is too large. Returns the warnings that it earns."""
    scenario, has_counts = job.scenario, job.method not in ("mean-field", "discrete")
    for controller in scenario.controllers:
        if job.method not in (methods := _METHODS_GIVING[controller.needs]):
            raise NeedsChain(
                f"{scenario.source + ': ' if scenario.source else ''}{controller.label} "
                f"{_NEEDS[controller.needs]}, which {job.method} cannot serve; "
                f"use the method {' or '.join(methods)}, or take it out"
            )
    if has_counts:
        review.require_countable(network, job.method in ("exact", "direct"))
    watched_triggers(network)
    if job.method == "master":
        from trm_stochastic.limits.master import first_space

        first_space(network)
    with scenario.named_in_errors():
        size_limits.require_within(size_limits.REPLICAS, replicas, "replicas", "ask for fewer")
        kept = " or do not keep the counts" * job.keep_counts
        kept += " or do not keep the covariance" * job.keep_covariance
        size_limits.require_within(
            size_limits.RESULT_VALUES,
            result_values(job, network, replicas),
            "values in the result",
            "record less often, or use fewer cells or replicas" + "," * bool(kept) + kept,
        )
        _require_affordable(job, network, replicas)
    return scenario.file_warnings + (review.sampling_warnings(network) if has_counts else [])


def admit(network: Network, method: str) -> list[str]:
    return admit_job(Job(network.scenario, method, 0), network, 1)


def _require_affordable(job: Job, network: Network, replicas: int) -> None:
    remedy = "lower the duration, the scale or the replicas"
    if job.method in ("exact", "direct"):
        work, what = replicas * likely_moves(network), "likely moves"
        if job.method == "direct":
            work, what = work * len(network.reactions.law), "rate evaluations by direct"
        size_limits.require_within(size_limits.MOVES, work, what, remedy)
    if job.trips:
        units = replicas * likely_arrivals(network)
        size_limits.require_within(size_limits.TRIPS, units, "likely trips", remedy)
    remedy = "use fewer or longer cells, or a shorter run"
    if job.leap_tolerance is not None:
        draws = replicas * leap_draws(network, job.leap_tolerance)
        size_limits.require_within(size_limits.MOVES, draws, "draws by leap", remedy)
    if job.method == "linear-noise":
        cells, what = len(network.cells.road), "updates of the covariance"
        size_limits.require_within(size_limits.NOISE_CELLS, cells, "cells for linear-noise", remedy)
        size_limits.require_within(size_limits.NOISE_UPDATES, noise_updates(network), what, remedy)


def leap_draws(network: Network, tolerance: float) -> float:
    """In one replica, at most."""
    leaps = network.scenario.duration / (tolerance * float(pace.longest_steps(network).min()))
    return 2 * leaps * len(network.reactions.law)


def noise_updates(network: Network) -> float:
    """With the fixed cost of a step counted as 500 more cells' worth of entries."""
    return pace.noise_steps(network) * (len(network.cells.road) ** 2 + 500**2)


def result_values(job: Job, network: Network, replicas: int) -> float:
    records, cells = job.scenario.duration / job.scenario.record_interval + 1, network.road_cells
    per_replica = network.gauges.columns + cells * job.keep_counts
    shared = 3 * cells + (turns := len(network.turns)) + cells**2 * job.keep_covariance
    return records * (shared + replicas * per_replica) + replicas * turns


def warn(messages: list[str]) -> None:
    """Issue each as a ScenarioWarning, from the caller's line outside this package."""
    package, frame, level = str(Path(__file__).parent), _getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, ScenarioWarning, stacklevel=level)
