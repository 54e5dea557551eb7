"""A signal at a junction: phases in a fixed cycle."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from pydantic import model_validator

from trm_stochastic.common.errors import BadKey, InputError, below, named, shown
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.aspects import AMBER, GREEN, RED
from trm_stochastic.scenario.devices import Light
from trm_stochastic.scenario.hints import Label, Labels, OneOrMore, TimeSpan
from trm_stochastic.scenario.junction import ARROW, Junction, Movement
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.timing import SignalPlan, Timing, over_the_day
from trm_stochastic.scenario.vehicles import amber_within


class Phase(Part):
    """Turns of a signal that are green together.

    A turn that is in two phases in a row stays green between them.

    Examples:
        >>> trm.Phase(name="main", turns=["west -> east", "north"], green="35 s").green
        35.0
    """

    turns: fields.Names
    """The turns that are green and have the right of way. Each is written `"west -> east"`, or is
    the name of a turn, or of a road for all of its turns. The list may be empty."""
    green: fields.Duration
    """The length of the green (s)."""
    clearance: fields.Time | None = None
    """The red time after this green (s). The default is the `clearance` of the signal."""
    name: fields.Name | None = None
    """The name by which controllers refer to the phase. The default is its number, from `"1"`."""
    permitted: fields.Names = ()
    """The turns that may go but must give way, under `[vehicles]`. One without `gives_way_to` gives
    way to the phase's `turns` from other roads. If one list names a turn and the other names its
    road, the turn's own entry counts. By default there are none."""
    min_green: fields.Duration | None = None
    """The shortest green under an actuated or a max-pressure controller (s). The default is the
    controller's."""
    max_green: fields.Duration | None = None
    """The longest green under an actuated or a max-pressure controller (s). The default is the
    controller's."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            turns: Labels,
            green: TimeSpan,
            clearance: TimeSpan | None = None,
            name: Label | None = None,
            permitted: Labels | None = None,
            min_green: TimeSpan | None = None,
            max_green: TimeSpan | None = None,
        ) -> None: ...

    def rights_at(self, junction: Junction) -> dict[Movement, bool]:
        """For each turn that is green, whether it has the right of way."""
        if not self.permitted:
            return dict.fromkeys(_found(junction, self.turns, "turns"), True)
        rights: dict[Movement, bool] = {}
        for by_road in (True, False):
            protected, permitted = (
                _found(junction, references, key, by_road=by_road)
                for key, references in (("turns", self.turns), ("permitted", self.permitted))
            )
            for movement in permitted:
                if movement in protected:
                    raise BadKey(f"turn {shown(movement.label)} is also in turns", "permitted")
            rights |= dict.fromkeys(protected, True) | dict.fromkeys(permitted, False)
        return rights

    @classmethod
    def _prepared(cls, keys: dict[str, Any]) -> dict[str, Any]:
        for key in ("turns", "permitted"):
            turns = keys.get(key)
            for index, turn in enumerate(turns if isinstance(turns, list | tuple) else [turns]):
                if isinstance(turn, Mapping | Part | list | tuple):
                    cause = 'name a turn as in "west -> east", or a road for all of its turns'
                    raise BadKey(cause, key, index)
        return keys

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_green and self.max_green and self.max_green < self.min_green:
            raise BadKey("must not be shorter than min_green", "max_green")
        return self


class Signal(Part):
    """A traffic signal at a junction, which shows its phases in a fixed cycle.

    Every turn must be in a phase or in `always`; the ways out of a compartment are exempt. Each
    approach appears among the lights of a result, as in `"A: west"`.

    Examples:
        >>> phases = [trm.Phase(turns="west", green=35), trm.Phase(turns="north", green=17)]
        >>> trm.Signal(junction="A", phases=phases, clearance="4 s").cycle
        60.0
    """

    junction: fields.Name
    """The name of the junction. A junction can have one signal."""
    phases: tuple[Phase, ...]
    """Two or more phases, in the order of the cycle."""
    clearance: fields.Time = 0.0
    """The red time after each green (s). The default is 0."""
    offset: fields.Offset = 0.0
    """The time at which the first phase turns green, modulo the cycle (s). The default is 0."""
    always: fields.Names = ()
    """The turns that are never stopped, written as in a phase. By default there are none."""
    name: fields.Name = ""
    """The name by which controllers and the results refer to the signal. The default is the name of
    its junction."""
    amber: fields.Time | None = None
    """The start of each clearance that is shown as amber (s), or the whole of a shorter one. Only
    `[vehicles]` drive into it, and their default is 3 s."""
    plans: tuple[SignalPlan, ...] = ()
    """Other greens for other times of day. The greens of the phases hold until the first of them.
    By default there are none."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            junction: Label,
            phases: OneOrMore[Phase],
            clearance: TimeSpan | None = None,
            offset: TimeSpan | None = None,
            always: Labels | None = None,
            name: Label | None = None,
            amber: TimeSpan | None = None,
            plans: OneOrMore[SignalPlan] | None = None,
        ) -> None: ...

    @property
    def phase_names(self) -> list[str]:
        return [phase.name or str(number) for number, phase in enumerate(self.phases, start=1)]

    @property
    def clearances(self) -> list[float]:
        return [
            self.clearance if each.clearance is None else each.clearance for each in self.phases
        ]

    @property
    def ambers(self) -> list[float]:
        return [amber_within(self.amber, clearance) for clearance in self.clearances]

    @property
    def cycle(self) -> float:
        return self._timings()[0].cycle

    def cycle_between(self, start: float, end: float) -> float:
        """The cycle that holds all through this time, or NaN if another plan takes over in it."""
        timings = [each for n, each in enumerate(self._timings()) if n == 0 or each.start < end]
        return timings[-1].cycle if timings[-1].start <= start else math.nan

    def phases_of(self, junction: Junction) -> dict[Movement, frozenset[int]]:
        """The phases in which each turn is green, for all turns that the signal can stop."""
        return {movement: frozenset(own) for movement, own in self.rights_at(junction).items()}

    def rights_at(self, junction: Junction) -> dict[Movement, dict[int, bool]]:
        """For each turn and each phase in which it is green, whether it has the right of way."""
        rights: dict[Movement, dict[int, bool]] = {}
        for number, phase in enumerate(self.phases):
            with below("phases", number):
                for movement, has_right in phase.rights_at(junction).items():
                    rights.setdefault(movement, {})[number] = has_right
        return rights

    def plan(self, phases: Collection[int], until: float = 0.0, amber: bool = False) -> Profile:
        """1 while a turn of these phases is green. It stays so between two that follow on.

        It takes in the `plans` that start before `until`.
        """

        def steps(timing: Timing) -> list[tuple[float, float]]:
            found = []
            for number, start in enumerate(timing.starts()[:-1]):
                is_green, end = number in phases, start + timing.greens[number]
                goes_on = is_green and (number + 1) % len(self.phases) in phases
                shown_amber = self.ambers[number] if amber and is_green and not goes_on else 0
                found.append((start, GREEN if is_green else RED))
                if shown_amber:
                    found.append((end, AMBER))
                if timing.clearances[number] > shown_amber:
                    found.append((end + shown_amber, GREEN if goes_on else RED))
            return found

        return over_the_day(self._timings(), steps, until)

    def stop_line(self, road: str) -> str:
        """The name under which an approach appears among the lights of a result."""
        return f"{self.name}: {road}"

    def check_at(self, junction: Junction) -> None:
        served, free = self.phases_of(junction), _found(junction, self.always, "always")
        for movement in junction.movements:
            label = shown(movement.label)
            if movement in served and movement in free:
                raise BadKey(f"turn {label} is also in a phase", "always")
            leaves_compartment = junction.compartment and movement.from_ == junction.name
            if not (movement in served or movement in free or leaves_compartment):
                cause = f"no phase names turn {label}; add it to one, or to always = [...]"
                raise BadKey(cause, "phases")

    def _timings(self) -> list[Timing]:
        """The one that holds at time 0, and those that follow it."""
        greens = [phase.green for phase in self.phases]
        timings = [Timing(0.0, greens, self.clearances, self.offset)]
        for plan in sorted(self.plans, key=lambda plan: plan.start):
            offset = self.offset if plan.offset is None else plan.offset
            if plan.start <= 0:
                timings.clear()
            timings.append(Timing(plan.start, plan.greens, self.clearances, offset))
        return timings

    @classmethod
    def _prepared(cls, keys: dict[str, Any]) -> dict[str, Any]:
        for key in ("phases", "plans"):
            if isinstance(keys.get(key), Mapping | Part):
                keys[key] = [keys[key]]
        return {"name": keys["junction"], **keys} if "junction" in keys else keys

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.phases) < 2:
            raise BadKey("a signal needs two phases or more; one may have turns = []", "phases")
        for index, name in enumerate(self.phase_names):
            if name in self.phase_names[:index]:
                raise BadKey(f"another phase is named {shown(name)}", "phases", index, "name")
        if self.amber is not None and self.amber > max(self.clearances):
            cause = f"it is the start of the clearance, which lasts only {max(self.clearances):g} s"
            raise BadKey(cause, "amber")
        starts = set()
        for index, plan in enumerate(self.plans):
            if len(plan.greens) != len(self.phases):
                cause = f"give one green for each of the {len(self.phases)} phases"
                raise BadKey(cause, "plans", index, "greens")
            if plan.start in starts:
                raise BadKey("another plan starts at this time", "plans", index, "start")
            starts.add(plan.start)
        return self


def signal_or_light(name: str, every: Sequence[Signal | Light]) -> Signal | Light:
    if sum(each.name == name for each in every) > 1:
        raise InputError(f"a signal and a light are both named {shown(name)}; rename one")
    return named("signal or light", name, {each.name: each for each in every})


def _found(
    junction: Junction, references: Iterable[str], key: str, by_road: bool | None = None
) -> list[Movement]:
    """With `by_road`, only what the references that name a road mean, or only the others."""
    movements = []
    for index, reference in enumerate(references):
        with below(key, index):
            found = junction.find(reference)
        if by_road in (None, ARROW.sub(" -> ", reference) == found[0].from_):
            movements += found
    return movements
