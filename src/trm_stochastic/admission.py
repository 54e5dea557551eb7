"""Everything that is checked before a run does any work."""

import warnings
from numbers import Integral
from pathlib import Path
from sys import _getframe

from trm_stochastic import size_limits
from trm_stochastic.errors import InputError, ScenarioWarning, shown
from trm_stochastic.network import review
from trm_stochastic.network.cost import likely_moves
from trm_stochastic.network.network import Network
from trm_stochastic.scenario.fields import read_choice

SAMPLERS = ("exact", "direct")
METHODS = (*SAMPLERS, "mean-field", "discrete")


def checked_method(method: object, methods: tuple[str, ...], key: str = "method") -> str:
    try:
        return read_choice(method, *methods)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def checked_whole(name: str, number: object, least: int) -> int:
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < least:
        raise InputError(f"{name}: must be a whole number from {least} up, not {shown(number)}")
    return int(number)


def checked_time_step(network: Network, method: str, time_step: float | str | None) -> float | None:
    if method == "discrete":
        from trm_stochastic.limits.discrete import checked_step, longest_steps

        return checked_step(network, time_step, longest_steps(network))
    if time_step is not None:
        raise InputError(f'time_step: {method} takes none; it belongs to the method "discrete"')
    return None


def admit(network: Network, method: str, replicas: int = 1, keep_counts: bool = False) -> list[str]:
    """Refuse a run that cannot be done or is too large. Returns the warnings that it earns."""
    scenario, is_sampled = network.scenario, method in SAMPLERS
    if is_sampled:
        review.require_countable(network)
    with scenario.named_in_errors():
        size_limits.require_within(size_limits.REPLICAS, replicas, "replicas", "ask for fewer")
        size_limits.require_within(
            size_limits.RESULT_VALUES,
            result_values(network, replicas, keep_counts),
            "values in the result",
            "record less often, or use fewer cells or replicas"
            + (", or do not keep the counts" if keep_counts else ""),
        )
        if is_sampled:
            work, what = replicas * likely_moves(network), "likely moves"
            if method == "direct":
                work, what = work * len(network.reactions.law), "rate evaluations by direct"
            remedy = "lower the duration, the scale or the replicas"
            size_limits.require_within(size_limits.MOVES, work, what, remedy)
    return scenario.file_warnings + (review.sampling_warnings(network) if is_sampled else [])


def result_values(network: Network, replicas: int, keep_counts: bool) -> float:
    records = network.scenario.duration / network.scenario.record_interval + 1
    per_replica = network.gauges.columns + (network.road_cells if keep_counts else 0)
    turns = len(network.turns)
    return records * (3 * network.road_cells + turns + replicas * per_replica) + replicas * turns


def warn(messages: list[str]) -> None:
    """Issue each as a ScenarioWarning, from the caller's line outside this package."""
    package, frame, level = str(Path(__file__).parent), _getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, ScenarioWarning, stacklevel=level)
