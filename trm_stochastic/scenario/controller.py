"""A controller, as a scenario describes it. `trm_stochastic.controllers` has the processes."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import BadKey, below, named, shown, suggest
from trm_stochastic.scenario import fields, units
from trm_stochastic.scenario.green_log import GreenLog, Greens
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.road import SLACK

if TYPE_CHECKING:
    from trm_stochastic.scenario.scenario import Scenario

Kind = Literal[
    "fixed-time", "replay", "actuated", "max-pressure", "fixed-rate", "alinea", "incidents"
]
After = Literal["plan", "green", "red"]
Flow = Annotated[
    float, PlainValidator(lambda value, info: fields.read_amount(value, units.DEMAND, info))
]
Times = Annotated[
    tuple[fields.Duration, ...],
    BeforeValidator(lambda one: one if isinstance(one, list | tuple) else [one]),
]


class _Rules(NamedTuple):
    needs: Literal["nothing", "samples", "vehicles", "chance"]
    targets: tuple[str, ...]
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


_RULES = {
    "fixed-time": _Rules("nothing", ("light", "signal"), (), ("greens", "offset")),
    "replay": _Rules("nothing", ("light", "signal"), ("log",), ("after",)),
    "actuated": _Rules(
        "vehicles", ("light", "signal"), (), ("min_green", "max_green", "gap", "detectors")
    ),
    "max-pressure": _Rules("samples", ("signal",), (), ("interval",)),
    "fixed-rate": _Rules("nothing", ("ramp",), ("rate",)),
    "alinea": _Rules(
        "samples", ("ramp",), ("detector", "target"), ("gain", "interval", "min_rate", "max_rate")
    ),
    "incidents": _Rules("chance", ("road",), ("every", "lasts", "factor"), ("from_", "to")),
}


class Controller(Part):
    """Takes charge of one light, signal, ramp or road. Its `kind` says which other keys apply."""

    kind: Annotated[Kind, fields.choice(Kind)]
    name: fields.Name | None = None
    light: fields.Name | None = None
    signal: fields.Name | None = None
    ramp: fields.Name | None = None
    road: fields.Name | None = None
    greens: Times | None = None
    offset: fields.Offset | None = None
    log: GreenLog = Greens()
    after: Annotated[After, fields.choice(After)] | None = None
    min_green: fields.Duration = 5.0
    max_green: fields.Duration = 60.0
    gap: fields.Duration = 3.0
    detectors: fields.Names = ()
    interval: fields.Duration | None = None
    rate: Flow = 0.0
    detector: fields.Name | None = None
    target: fields.JamDensity = 0.0
    gain: Flow = 70 / 3600
    min_rate: Flow = 200 / 3600
    max_rate: Flow = 1800 / 3600
    every: fields.Duration = 0.0
    lasts: fields.Duration = 0.0
    factor: fields.Fraction = 1.0
    from_: fields.Position | None = Field(default=None, alias="from")
    to: fields.Position | None = None

    @property
    def needs(self) -> str:
        """Of the road: "nothing", "samples" of its state, single "vehicles", or only "chance"."""
        return _RULES[self.kind].needs

    @property
    def place(self) -> tuple[str, str]:
        """The kind and the name of what it controls."""
        key = next(key for key in _RULES[self.kind].targets if getattr(self, key) is not None)
        return key, getattr(self, key)

    @property
    def label(self) -> str:
        return f"the {self.kind} controller of {self.place[0]} {shown(self.place[1])}"

    def check_in(self, scenario: "Scenario") -> None:
        key, name = self.place
        parts = scenario.on_ramps if key == "ramp" else getattr(scenario, key + "s")
        with below(key):
            target: Any = named(key.replace("ramp", "on-ramp"), name, {p.name: p for p in parts})
        detectors = {each.name: each for each in scenario.detectors}
        for each in filter(None, (self.detector, *self.detectors)):
            with below("detector" if self.detector else "detectors"):
                named("detector", each, detectors)
        periods = {each: getattr(self, each) for each in ("interval", "min_green", "gap", "every")}
        for each, period in (periods | {"greens": sum(self.greens or ())}).items():
            if period and each in self.model_fields_set:
                with below(each):
                    limit, steps = size_limits.SWITCHES, scenario.duration / period
                    size_limits.require_within(limit, steps, "steps", "lengthen it")
        if key == "road":
            target.require_position(max(self.from_ or 0, self.to or 0), "to" if self.to else "from")
        if self.detector is not None:
            road = next(r for r in scenario.roads if r.name == detectors[self.detector].road)
            road.require_density(self.target, "target")
        phases = target.phase_names if key == "signal" else [""]
        if self.greens is not None and len(self.greens) != len(phases):
            raise BadKey(f"give one green for each phase, {len(phases)} in all", "greens")
        if self.log:
            self._check_log(phases, scenario.duration)

    def _check_log(self, phases: list[str], duration: float) -> None:
        for phase in sorted({green.phase for green in self.log} - set(phases)):
            if self.light is not None:
                raise BadKey("a light has no phases; leave them out", "log")
            raise BadKey(f"no phase is named {shown(phase)}; {suggest(phase, phases)}", "log")
        if self.after == "green" and self.signal is not None:
            raise BadKey('a signal cannot be all green; say "plan" or "red"', "after")
        longest_red = max((two.start - one.end for one, two in pairwise(self.log)), default=0)
        if self.after is None and duration > (self.log[-1].end + longest_red) * SLACK:
            raise BadKey(
                f"its last green ends at {self.log[-1].end:g} s but the run lasts {duration:g} s; "
                'shorten the duration, or say after = "plan", "green" or "red"',
                "log",
            )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        rules, given = _RULES[self.kind], self.model_fields_set
        for key in sorted(
            given - {"kind", "name", *rules.targets, *rules.required, *rules.optional}
        ):
            known = ", ".join(k.rstrip("_") for keys in rules[1:] for k in keys)
            raise BadKey(
                f"kind {shown(self.kind)} has no such key; it has {known}", key.rstrip("_")
            )
        self._require_one(*rules.targets)
        for key in rules.required:
            if key not in given:
                raise BadKey(f"kind {shown(self.kind)} needs this key", key)
        for low, high in (("min_green", "max_green"), ("min_rate", "max_rate"), ("from_", "to")):
            if getattr(self, high) is not None and getattr(self, high) < (getattr(self, low) or 0):
                raise BadKey(f"{high} must not be less than {low.rstrip('_')}")
        return self
