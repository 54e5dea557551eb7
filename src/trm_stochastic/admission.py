"""Everything that is checked before a run does any work."""

import secrets
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path
from sys import _getframe
from typing import Any

from trm_stochastic.budget import require_affordable
from trm_stochastic.errors import InputError, NeedsChain, ScenarioWarning, shown
from trm_stochastic.network import pace, review
from trm_stochastic.network.build import build_network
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
        require_affordable(job, network, replicas)
    return scenario.file_warnings + (review.sampling_warnings(network) if has_counts else [])


def admit(network: Network, method: str) -> list[str]:
    return admit_job(Job(network.scenario, method, 0), network, 1)


def warn(messages: list[str]) -> None:
    """Issue each as a ScenarioWarning, from the caller's line outside this package."""
    package, frame, level = str(Path(__file__).parent), _getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, ScenarioWarning, stacklevel=level)
