"""What an agent may do with a signal: how long each green lasts, and how each change goes."""

import math
from typing import NamedTuple

from trm_stochastic.run.controllers.head import Stage
from trm_stochastic.scenario.controller import Controller
from trm_stochastic.scenario.devices import Light
from trm_stochastic.scenario.signal import Signal
from trm_stochastic.scenario.vehicles import amber_within

_USUAL_MIN_GREEN = 5.0
# A phase that may not last this long only leads from one green to the next, as many imported do.
_SHORTEST_CHOICE = 3.0


class Leg(NamedTuple):
    """A clearance, and the phase that follows it."""

    clearance: float
    amber: float
    name: str
    green: float = 0.0  # of a phase that is only passed through


class Change(NamedTuple):
    phase: int  # that it leads to, which may be one on the way to that which was chosen
    seconds: float
    legs: list[Leg]


class Phasing(NamedTuple):
    names: list[str]  # of the phases that an agent can choose
    limits: list[tuple[float, float]]  # the shortest and the longest green of each
    changes: list[dict[int, Change]]  # by the phase that ends, and the one that is chosen


class _Phase(NamedTuple):
    stage: Stage
    amber: float
    has_turns: bool


def phasing_of(
    plan: Signal | Light,
    replaced: Controller | None,
    min_green: float | None,
    max_green: float | None,
) -> Phasing:
    """A phase's own limits come first, then those given, and then those of the controller."""
    stated = {} if replaced is None else replaced.given()
    shortest = min_green or min(stated.get("min_green", _USUAL_MIN_GREEN), max_green or math.inf)
    longest = max_green or stated.get("max_green", math.inf)
    phases, planned = _choices(_of_light(plan) if isinstance(plan, Light) else _of_signal(plan))
    limits = [
        stage.limits(shortest if has_turns else stage.green, longest)
        for stage, _, has_turns in phases
    ]
    numbers = range(len(phases))
    changes = [
        {to: _change(phases, planned, own, to) for to in numbers if to != own} for own in numbers
    ]
    return Phasing([phase.stage.name for phase in phases], limits, changes)


def _choices(phases: list[_Phase]) -> tuple[list[_Phase], list[Change]]:
    """The phases that can be chosen, and how the plan goes from each to the next."""
    count = len(phases)
    kept = [n for n in range(count) if (phases[n].stage.max_green or math.inf) >= _SHORTEST_CHOICE]
    if len(kept) < 2:
        kept = list(range(count))
    changes = []
    for first, last in zip(kept, [*kept[1:], kept[0] + count], strict=True):
        legs = []
        for number in range(first + 1, last + 1):
            before, stage = phases[(number - 1) % count], phases[number % count].stage
            green = stage.green if number < last else 0.0
            legs.append(Leg(before.stage.clearance, before.amber, stage.name, green))
        seconds = sum(leg.clearance + leg.green for leg in legs)
        changes.append(Change(kept.index(last % count), seconds, legs))
    return [phases[number] for number in kept], changes


def _change(phases: list[_Phase], planned: list[Change], ending: int, chosen: int) -> Change:
    """The plan may stop a turn only in a later phase, so every clearance on the way counts."""
    way = [planned[ending]]
    while way[-1].phase != chosen and phases[way[-1].phase].has_turns:
        way.append(planned[way[-1].phase])
    if len(way) == 1:
        return way[0]
    seconds = max(change.seconds for change in way)
    amber = max(leg.amber for change in way for leg in change.legs)
    return Change(way[-1].phase, seconds, [Leg(seconds, amber, way[-1].legs[-1].name)])


def _of_signal(signal: Signal) -> list[_Phase]:
    phases = []
    for name, phase, clearance, amber in zip(
        signal.phase_names, signal.phases, signal.clearances, signal.ambers, strict=True
    ):
        stage = Stage(name, phase.green, clearance, [], [], phase.min_green, phase.max_green)
        phases.append(_Phase(stage, amber, has_turns=bool(phase.turns or phase.permitted)))
    return phases


def _of_light(light: Light) -> list[_Phase]:
    """The amber is the start of the red."""
    amber = amber_within(light.amber, light.red or math.inf)
    return [
        _Phase(Stage("green", light.green, amber, [], []), amber, has_turns=True),
        _Phase(Stage("red", max(light.red - amber, 0.0), 0.0, [], []), 0.0, has_turns=False),
    ]
