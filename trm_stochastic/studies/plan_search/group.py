"""The signals and lights that are timed together, and the limits on their greens."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from trm_stochastic.common.errors import InputError, prefixed, shown
from trm_stochastic.scenario.devices import Light
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.signal import Phase, Signal, signal_or_light

USUAL_MIN_GREEN = 5.0
_LONGEST_CLEARANCE = 10.0


class Setting(NamedTuple):
    """The fixed timing of one signal or light."""

    greens: tuple[float, ...]
    offset: float


# A setting for each member of a group.
Plan = tuple[Setting, ...]


class Member(NamedTuple):
    """A light counts as a signal with one phase, whose clearance is the red."""

    kind: str  # "signal" or "light"
    number: int  # among those of its kind
    name: str
    given: Setting
    clearances: tuple[float, ...]
    shortest: tuple[float, ...]
    longest: tuple[float, ...]
    timed_plan: int | None = None  # which of a signal's `plans` holds, if any

    @property
    def label(self) -> str:
        return f"{self.kind} {shown(self.name)}"

    @property
    def given_cycle(self) -> float:
        return self.cycle(self.given.greens)

    def cycle(self, greens: Sequence[float]) -> float:
        return round(sum(greens) + sum(self.clearances), 6)


class Group(NamedTuple):
    members: tuple[Member, ...]
    left_out: tuple[str, ...]  # a sentence on each reason that the user may not expect

    @property
    def given(self) -> Plan:
        return tuple(member.given for member in self.members)

    def applied(self, plan: Plan, scenario: Scenario) -> Scenario:
        """It is not checked again, which would take longer than a run."""
        parts: dict[str, list[Any]] = {"signal": [*scenario.signals], "light": [*scenario.lights]}
        for member, setting in zip(self.members, plan, strict=True):
            own = parts[member.kind]
            own[member.number] = _retimed(own[member.number], member, setting)
        changes = {f"{kind}s": tuple(own) for kind, own in parts.items() if own}
        return scenario.model_copy(update=changes)


def group_of(scenario: Scenario, names: Sequence[str], min_green: float | None) -> Group:
    """Those that are named. By default all signals with a fixed plan, or else all such lights."""
    owners: list[Signal | Light] = [*scenario.signals, *scenario.lights]
    if not owners:
        raise InputError("it has no signal and no light to time")
    if names:
        with prefixed("signal"):
            chosen = [signal_or_light(name, owners) for name in dict.fromkeys(names)]
    else:
        chosen = [*(scenario.signals or scenario.lights)]
    obstacles = {owner.name: _obstacle(owner, scenario) for owner in chosen}
    barred = {name: obstacle for name, obstacle in obstacles.items() if obstacle}
    if barred and (names or len(barred) == len(chosen)):
        name, obstacle = next(iter(barred.items()))
        raise InputError(f"{shown(name)} cannot be timed, since {obstacle}")
    left_out = [f"{shown(name)} is left as it is, since {why}." for name, why in barred.items()]
    if not names and scenario.signals and scenario.lights:
        left_out.append("The lights are left as they are; name them to have them timed too.")
    members = [_member(each, scenario, min_green) for each in chosen if each.name not in barred]
    return Group(tuple(members), tuple(left_out))


def _obstacle(owner: Signal | Light, scenario: Scenario) -> str | None:
    kind = "signal" if isinstance(owner, Signal) else "light"
    for controller in scenario.controllers:
        if controller.place == (kind, owner.name):
            return f"its {controller.kind} controller sets its greens; take that out first"
    if isinstance(owner, Light):
        return None if owner.green and owner.red else "it never switches"
    if any(0 < plan.start < scenario.duration for plan in owner.plans):
        return "it changes its plan during the run; time each period in a run of its own"
    return None


def _member(owner: Signal | Light, scenario: Scenario, min_green: float | None) -> Member:
    if isinstance(owner, Light):
        given = Setting((owner.green,), owner.offset)
        shortest = min_green or min(USUAL_MIN_GREEN, owner.green)
        number = scenario.lights.index(owner)
        return Member("light", number, owner.name, given, (owner.red,), (shortest,), (math.inf,))
    given = Setting(tuple(phase.green for phase in owner.phases), owner.offset)
    begun = [number for number, plan in enumerate(owner.plans) if plan.start <= 0]
    timed_plan = max(begun, key=lambda number: owner.plans[number].start, default=None)
    if timed_plan is not None:
        plan = owner.plans[timed_plan]
        given = Setting(plan.greens, owner.offset if plan.offset is None else plan.offset)
    junction = next(each for each in scenario.junctions if each.name == owner.junction)
    rights = [phase.rights_at(junction) for phase in owner.phases]
    limits = [
        _limits(phase, green, min_green, rights[n].items() < rights[n - 1].items())
        for n, (phase, green) in enumerate(zip(owner.phases, given.greens, strict=True))
    ]
    return Member(
        kind="signal",
        number=scenario.signals.index(owner),
        name=owner.name,
        given=given,
        clearances=tuple(owner.clearances),
        shortest=tuple(shortest for shortest, _ in limits),
        longest=tuple(longest for _, longest in limits),
        timed_plan=timed_plan,
    )


def _limits(
    phase: Phase, green: float, min_green: float | None, only_goes_on: bool
) -> tuple[float, float]:
    if not (phase.turns or phase.permitted):  # it serves somebody who is not in the scenario
        return green, green
    longest = phase.max_green or math.inf
    shortest = phase.min_green or min_green or min(USUAL_MIN_GREEN, green)
    if only_goes_on and not phase.min_green:
        # It may be the rest of the clearance of a turn that has just stopped.
        shortest = min(_LONGEST_CLEARANCE, green)
    return min(shortest, longest), longest


def _retimed(owner: Any, member: Member, setting: Setting) -> Any:
    if setting == member.given:
        return owner
    offset = {} if setting.offset == member.given.offset else {"offset": setting.offset}
    if member.kind == "light":
        return owner.model_copy(update={"green": setting.greens[0], **offset})
    if member.timed_plan is not None:
        plans, number = list(owner.plans), member.timed_plan
        plans[number] = plans[number].model_copy(update={"greens": setting.greens, **offset})
        return owner.model_copy(update={"plans": tuple(plans)})
    phases = [
        phase.model_copy(update={"green": green})
        for phase, green in zip(owner.phases, setting.greens, strict=True)
    ]
    return owner.model_copy(update={"phases": tuple(phases), **offset})
