"""A signal at a junction: phases in a fixed cycle."""

from collections.abc import Collection, Mapping
from itertools import accumulate
from typing import TYPE_CHECKING, Any, Self

from pydantic import model_validator

from trm_stochastic.common.errors import BadKey, InputError, shown
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.hints import Label, Labels, OneOrMore, TimeSpan
from trm_stochastic.scenario.junction import Junction, Movement
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.profile import Profile


class Phase(Part):
    """Turns of a signal that are green together.

    A turn that is in two phases in a row stays green between them.

    Examples:
        >>> trm.Phase(name="main", turns=["west -> east", "north"], green="35 s").green
        35.0
    """

    turns: fields.Names
    """The turns that are green. Each is written `"west -> east"`, or is the name of a turn, or of a
    road for all of its turns. The list may be empty."""
    green: fields.Duration
    """The length of the green (s)."""
    clearance: fields.Time | None = None
    """The red time after this green (s). The default is the `clearance` of the signal."""
    name: fields.Name | None = None
    """The name by which controllers refer to the phase. The default is its number, from `"1"`."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            turns: Labels,
            green: TimeSpan,
            clearance: TimeSpan | None = None,
            name: Label | None = None,
        ) -> None: ...

    @classmethod
    def _prepared(cls, keys: dict[str, Any]) -> dict[str, Any]:
        turns = keys.get("turns")
        for index, turn in enumerate(turns if isinstance(turns, list | tuple) else [turns]):
            if isinstance(turn, Mapping | Part | list | tuple):
                cause = 'name a turn as in "west -> east", or a road for all of its turns'
                raise BadKey(cause, "turns", index)
        return keys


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
    def cycle(self) -> float:
        return self._starts()[-1]

    def phases_of(self, junction: Junction) -> dict[Movement, frozenset[int]]:
        """The phases in which each turn is green, for all turns that the signal can stop."""
        served: dict[Movement, frozenset[int]] = {}
        for number, phase in enumerate(self.phases):
            for movement in _found(junction, phase.turns, "phases", number, "turns"):
                served[movement] = served.get(movement, frozenset()) | {number}
        return served

    def plan(self, phases: Collection[int]) -> Profile:
        """1 while a turn of these phases is green. It stays so between two that follow on."""
        steps = []
        for number, start in enumerate(self._starts()[:-1]):
            goes_on = number in phases and (number + 1) % len(self.phases) in phases
            steps.append((start, float(number in phases)))
            if self.clearances[number]:
                steps.append((start + self.phases[number].green, float(goes_on)))
        return Profile.cyclic(steps, self.cycle, self.offset)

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

    def _starts(self) -> list[float]:
        spans = (p.green + clear for p, clear in zip(self.phases, self.clearances, strict=True))
        return list(accumulate(spans, initial=0.0))

    @classmethod
    def _prepared(cls, keys: dict[str, Any]) -> dict[str, Any]:
        if isinstance(keys.get("phases"), Mapping | Part):
            keys["phases"] = [keys["phases"]]
        return {"name": keys["junction"], **keys} if "junction" in keys else keys

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.phases) < 2:
            raise BadKey("a signal needs two phases or more; one may have turns = []", "phases")
        for index, name in enumerate(self.phase_names):
            if name in self.phase_names[:index]:
                raise BadKey(f"another phase is named {shown(name)}", "phases", index, "name")
        return self


def _found(junction: Junction, references: tuple[str, ...], *path: str | int) -> list[Movement]:
    movements = []
    for index, reference in enumerate(references):
        try:
            movements += junction.find(reference)
        except InputError as error:
            raise BadKey(str(error), *path, index) from None
    return movements
