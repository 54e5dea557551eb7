"""All that the episodes of an environment share, checked and made ready once."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import InputError, prefixed, shown, warn
from trm_stochastic.gym.phasing import phasing_of
from trm_stochastic.gym.sensors import SensorPlan
from trm_stochastic.network.network import Network
from trm_stochastic.run.bridge.amounts import Quantity, amount
from trm_stochastic.run.bridge.feed import TimedArrivals
from trm_stochastic.run.bridge.schedule import planned_steps
from trm_stochastic.run.preflight import checked_job, preflight
from trm_stochastic.scenario.devices import Light
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.signal import Signal, signal_or_light
from trm_stochastic.scenario.units import TIME
from trm_stochastic.solvers.job import NOTHING_MORE, Job, Keep
from trm_stochastic.solvers.methods import EXACT
from trm_stochastic.solvers.stochastic.sampler import Sampler

Plan = Signal | Light


class Timing(NamedTuple):
    interval: float
    min_green: float | None
    max_green: float | None


class Course:
    """Nothing changes it, so the copies of an environment share it."""

    def __init__(self, scenario: Scenario, plans: list[Plan], timing: Timing) -> None:
        self._given = scenario, plans, timing
        self.plans, self.interval = plans, timing.interval
        places = [("light" if isinstance(plan, Light) else "signal", plan.name) for plan in plans]
        replaced = {each.place: each for each in scenario.controllers if each.place in places}
        if replaced:
            others = [each for each in scenario.controllers if each.place not in replaced]
            scenario = scenario.replace(controllers=others)
        self.scenario = scenario
        job, network = checked_job(scenario, EXACT, 0)
        self.warnings = preflight(job, network)
        self.phasings = [
            phasing_of(plan, replaced.get(place), timing.min_green, timing.max_green)
            for plan, place in zip(plans, places, strict=True)
        ]
        self.sensor_plan = SensorPlan(network, plans, [each.names for each in self.phasings])
        taken_over = {control for plan in plans for control in _controls_of(network, plan)}
        self.steps = planned_steps(network, taken_over, with_arrivals=False)
        self._network, self._samplers = network, {NOTHING_MORE: Sampler(job, network)}
        self.arrivals = TimedArrivals(self._samplers[NOTHING_MORE])

    def sampler(self, seed: int, keep: Keep) -> Sampler:
        if keep not in self._samplers:
            job = Job(self.scenario, EXACT, keep=keep)
            preflight(job, self._network)
            self._samplers[keep] = Sampler(job, self._network)
        return self._samplers[keep].with_seed(seed)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Course, self._given


def checked_course(
    scenario: Scenario,
    plans: list[Plan],
    interval: Quantity,
    min_green: Quantity | None,
    max_green: Quantity | None,
) -> Course:
    timing = Timing(
        _seconds("interval", interval, scenario),
        None if min_green is None else _seconds("min_green", min_green, scenario),
        None if max_green is None else _seconds("max_green", max_green, scenario),
    )
    if timing.min_green and timing.max_green and timing.max_green < timing.min_green:
        raise InputError("max_green: must not be shorter than min_green")
    course = Course(scenario, plans, timing)
    warn(course.warnings)
    return course


def chosen_plans(scenario: Scenario, names: Iterable[str] | None, argument: str) -> list[Plan]:
    """Without names, all signals, or all lights if there is no signal."""
    every: list[Plan] = [*scenario.signals, *scenario.lights]
    if not every:
        with scenario.named_in_errors():
            raise InputError("an agent needs a [[signal]] or a [[light]], and there is none")
    if names is None:
        return list(scenario.signals or scenario.lights)
    plans: list[Plan] = []
    with prefixed(argument):
        for name in names:
            plan = signal_or_light(name, every)
            if plan in plans:
                raise InputError(f"{shown(name)} is named twice")
            plans.append(plan)
        if not plans:
            raise InputError("name at least one signal or light")
    return plans


def _seconds(name: str, value: Quantity, scenario: Scenario) -> float:
    seconds = amount(name, value, TIME)
    with prefixed(name):
        if seconds == 0:
            raise InputError("must be more than 0 s")
        steps = scenario.duration / seconds
        size_limits.require_within(size_limits.SWITCHES, steps, "steps", "lengthen it")
    return seconds


def _controls_of(network: Network, plan: Plan) -> list[int]:
    if isinstance(plan, Light):
        return list(network.stop_lines[network.scenario.lights.index(plan)].controls)
    return [*network.signals[plan.name].values(), *network.priorities[plan.name].values()]
