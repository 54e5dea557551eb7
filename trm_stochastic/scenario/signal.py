"""A signal at a junction: phases in a fixed cycle."""

from collections.abc import Collection, Mapping
from itertools import accumulate
from typing import Any, Self

from pydantic import model_validator

from trm_stochastic.common.errors import BadKey, InputError, shown
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.junction import Junction, Movement
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.profile import Profile


class Phase(Part):
    """Turns that are green together. `clearance` follows the green, in place of the signal's."""

    turns: fields.Names
    green: fields.Duration
    clearance: fields.Time | None = None
    name: fields.Name | None = None

    @classmethod
    def _prepared(cls, keys: dict[str, Any]) -> dict[str, Any]:
        turns = keys.get("turns")
        for index, turn in enumerate(turns if isinstance(turns, list | tuple) else [turns]):
            if isinstance(turn, Mapping | Part | list | tuple):
                cause = 'name a turn as in "west -> east", or a road for all of its turns'
                raise BadKey(cause, "turns", index)
        return keys


class Signal(Part):
    """The first phase turns green at `offset`. A turn in `always` is never stopped."""

    junction: fields.Name
    phases: tuple[Phase, ...]
    clearance: fields.Time = 0.0
    offset: fields.Offset = 0.0
    always: fields.Names = ()
    name: fields.Name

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
