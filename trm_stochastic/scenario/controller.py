"""One class for each kind of controller. `run/controllers` has their processes."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator
from pydantic.fields import FieldInfo

from trm_stochastic.common import size_limits
from trm_stochastic.common.arguments import read_choice
from trm_stochastic.common.errors import BadKey, below, named, shown, suggest
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.green_log import GreenLog, Greens
from trm_stochastic.scenario.hints import Keys, Label, Labels, Quantity, TimeSpan
from trm_stochastic.scenario.key_help import keys_section
from trm_stochastic.scenario.part import Part, require_one, without_none
from trm_stochastic.scenario.road import SLACK

After = Literal["plan", "green", "red"]
Durations = Annotated[
    tuple[fields.Duration, ...],
    BeforeValidator(lambda one: one if isinstance(one, list | tuple) else [one]),
]
# The parts of a scenario by the key that can name them, and by name: parts["light"]["crossing"].
Parts = Mapping[str, Mapping[str, Any]]

# What a key that one kind requires reads as on a controller of another kind, if not None.
_NOT_GIVEN = {
    "log": Greens(),
    "rate": 0.0,
    "target": 0.0,
    "every": 0.0,
    "lasts": 0.0,
    "factor": 1.0,
}


def parts_of(scenario: Any) -> Parts:
    lists = {key: getattr(scenario, key + "s") for key in ("light", "signal", "road", "detector")}
    lists["ramp"] = scenario.on_ramps
    return {key: {part.name: part for part in parts} for key, parts in lists.items()}


class Controller(Part):
    """Takes charge of one light, signal, on-ramp or road.

    Its `kind` says which other keys apply, and the call returns an instance of that kind's class.
    A light acts as a signal with one phase, whose clearance is the light's `red`.

    Examples:
        >>> controller = trm.Controller(kind="actuated", light="crossing", min_green="10 s")
        >>> controller.min_green, controller.max_green
        (10.0, 60.0)
    """

    kind: str
    """The kind of controller: `"fixed-time"`, `"replay"`, `"actuated"`, `"max-pressure"`,
    `"fixed-rate"`, `"alinea"` or `"incidents"`."""
    name: fields.Name | None = None
    """A name by which overrides can refer to the controller. By default they use its `kind`."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            kind: str,
            name: Label | None = None,
            light: Label | None = None,
            signal: Label | None = None,
            ramp: Label | None = None,
            road: Label | None = None,
            greens: TimeSpan | Iterable[TimeSpan] | None = None,
            offset: TimeSpan | None = None,
            log: Keys | Iterable[object] | None = None,
            after: str | None = None,
            min_green: TimeSpan | None = None,
            max_green: TimeSpan | None = None,
            max_red: TimeSpan | None = None,
            cycle: TimeSpan | None = None,
            gap: TimeSpan | None = None,
            detectors: Labels | None = None,
            interval: TimeSpan | None = None,
            rate: Quantity | None = None,
            detector: Label | None = None,
            target: Quantity | None = None,
            gain: Quantity | None = None,
            min_rate: Quantity | None = None,
            max_rate: Quantity | None = None,
            every: TimeSpan | None = None,
            lasts: TimeSpan | None = None,
            factor: Quantity | None = None,
            from_: Quantity | None = None,
            to: Quantity | None = None,
        ) -> None: ...

    # Of the road: "nothing", "samples" of its state, single "vehicles", or only "chance".
    needs: ClassVar[Literal["nothing", "samples", "vehicles", "chance"]] = "nothing"
    # The keys of which one names what is controlled.
    place_keys: ClassVar[tuple[str, ...]] = ()

    @property
    def place(self) -> tuple[str, str]:
        """The kind and the name of what it controls."""
        key = next(key for key in self.place_keys if key in self.model_fields_set)
        return key, getattr(self, key)

    @property
    def label(self) -> str:
        """How messages refer to it."""
        key, name = self.place
        return f"the {self.kind} controller of {key} {shown(name)}"

    def replace(self, **changes: Any) -> Any:
        """Make a checked copy with some keys changed. The `kind` may be among them."""
        return Controller(**{**self.given(), **changes})

    def __getattr__(self, key: str) -> Any:
        """Every kind's keys can be read on every controller, as if they had not been given."""
        field = Controller.accepted_fields().get(key)
        if field is None:
            raise AttributeError(f"a controller has no attribute {key!r}")
        return _NOT_GIVEN.get(key) if field.is_required() else field.default

    def check_in(self, scenario: Any) -> None:
        """Raise an InputError unless it fits this scenario."""
        self.check_among(parts_of(scenario), scenario.duration)

    def check_among(self, parts: Parts, duration: float) -> None:
        """Raise an InputError unless it fits these parts of a scenario."""
        key, name = self.place
        with below(key):
            named(key.replace("ramp", "on-ramp"), name, parts[key])

    def kept_cycle(self, plan: Any) -> float:
        """The cycle that it keeps at a light or a signal with this plan, or else NaN."""
        return math.nan

    def _require_few_steps(self, key: str, period: float | None, duration: float) -> None:
        if period and key in self.model_fields_set:
            with below(key):
                size_limits.require_within(
                    size_limits.SWITCHES, duration / period, "steps", "lengthen it"
                )

    @classmethod
    def accepted_fields(cls) -> dict[str, FieldInfo]:
        accepted = dict(cls.model_fields)
        if cls is Controller:
            for kind in KINDS.values():
                accepted |= kind.model_fields
        return accepted

    @classmethod
    def own_fields(cls) -> dict[str, FieldInfo]:
        """The fields of one kind, without those that every controller has."""
        return {
            name: field
            for name, field in cls.model_fields.items()
            if name not in Controller.model_fields
        }

    @model_validator(mode="wrap")
    @classmethod
    def _of_its_kind(cls, keys: Any, validate: Callable[[Any], Self], info: ValidationInfo) -> Any:
        if cls is not Controller or not isinstance(keys, Mapping):
            return validate(keys)
        keys = without_none(keys)
        cls.refuse_unknown(keys)
        if "kind" not in keys:
            raise BadKey("this key is required", "kind")
        with below("kind"):
            keys["kind"] = read_choice(keys["kind"], *KINDS)
        return KINDS[keys["kind"]].model_validate(keys, context=info.context)

    @classmethod
    def _prepared(cls, keys: dict[str, Any]) -> dict[str, Any]:
        kind = shown(keys.get("kind"))
        written = [field.alias or name for name, field in cls.own_fields().items()]
        for key in sorted(keys.keys() - {*written, *cls.model_fields}):
            raise BadKey(
                f"kind {kind} has no such key; it has {', '.join(written)}", key.rstrip("_")
            )
        require_one(keys, *cls.place_keys)
        for name, field in cls.model_fields.items():
            if field.is_required() and name not in keys:
                raise BadKey(f"kind {kind} needs this key", name)
        return keys


class OfLightOrSignal(Controller):
    """A controller that switches a light or a signal."""

    light: fields.Name | None = None
    """The name of the light that it controls. Give either this or `signal`."""
    signal: fields.Name | None = None
    """The name of the signal that it controls. Give either this or `light`."""

    place_keys = ("light", "signal")

    def _timing(self, plan: Any) -> tuple[list[float], list[float]]:
        """The planned green and the clearance of each phase."""
        if self.signal is None:
            return [plan.green], [plan.red]
        return [phase.green for phase in plan.phases], plan.clearances

    def _phase_names(self, parts: Parts) -> list[str]:
        return [""] if self.signal is None else list(parts["signal"][self.signal].phase_names)


class FixedTime(OfLightOrSignal):
    """Shows the phases in a fixed cycle. It works in every method."""

    greens: Durations | None = None
    """The length of the green of each phase (s). The default is the plan of the light or the
    signal."""
    offset: fields.Offset | None = None
    """The time at which the first phase turns green, modulo the cycle (s). The default is the
    offset of the light or the signal."""

    def kept_cycle(self, plan: Any) -> float:
        greens, clearances = self._timing(plan)
        return sum(self.greens or greens) + sum(clearances)

    def check_among(self, parts: Parts, duration: float) -> None:
        super().check_among(parts, duration)
        if self.greens is not None:
            self._require_few_steps("greens", sum(self.greens), duration)
            phases = len(self._phase_names(parts))
            if len(self.greens) != phases:
                raise BadKey(f"give one green for each phase, {phases} in all", "greens")


class Replay(OfLightOrSignal):
    """Shows the greens of a log, and is red between them. It works in every method.

    Phases of a signal may be green together, and a turn is then green while any of its phases is.
    """

    log: GreenLog
    """The greens, as a list of their starts and ends (s), such as `[["0 s", "83 s"], ["130 s", "210
    s"]]`. A third item is the phase, which is `""` for a light, and a fourth is the length of the
    amber. It may also be a table from a file, such as `{ file = "greens.csv", start = "15:00" }`,
    or an event log, such as `{ file = "events.csv", phase = 6 }`."""
    after: Annotated[After, fields.choice(After)] | None = None
    """What follows the log: `"plan"`, `"red"`, or for a light `"green"`. Without it, a run that
    outlasts the log by more than its longest red is refused."""

    def check_among(self, parts: Parts, duration: float) -> None:
        super().check_among(parts, duration)
        phases = self._phase_names(parts)
        for phase in sorted({green.phase for green in self.log} - set(phases)):
            if self.light is not None:
                raise BadKey("a light has no phases; leave them out", "log")
            if not phase:
                raise BadKey("a signal needs the phase of each green, or a log with phases", "log")
            raise BadKey(f"no phase is named {shown(phase)}; {suggest(phase, phases)}", "log")
        if self.after == "green" and self.signal is not None:
            raise BadKey('a signal cannot be all green; say "plan" or "red"', "after")
        last_end = max(green.end for green in self.log)
        if self.after is None and duration > (last_end + self.log.longest_red) * SLACK:
            raise BadKey(
                f"its last green ends at {last_end:g} s but the run lasts {duration:g} s; "
                'shorten the duration, or say after = "plan", "green" or "red"',
                "log",
            )


class Actuated(OfLightOrSignal):
    """Holds a green while vehicles keep coming. It needs single vehicles, so not the mean field.

    A green ends after `min_green` once each of its roads has had a gap, and at `max_green` at the
    latest. A gap is a time of `gap` in which no vehicle takes the phase's turns, and at whose end
    they have no queue. A queue that has not moved for 10 s, or for three gaps, holds no green.

    The next phase is the first for whose turns any traffic is within about 50 m of the stop line;
    if there is none, the green rests. A permitted turn that is protected in another phase belongs
    to that one, and calls it once it has to stand. A phase without turns is never skipped, and
    keeps its planned green.

    With a `cycle` or an `offset`, a signal is coordinated. Its first phase is then green for at
    least its planned part of each cycle. Every other phase is served if it is called in time, and
    ends no later than it would in the plan. The time that they leave goes to the first phase.
    """

    min_green: fields.Duration = 5.0
    """The shortest green (s), unless the phase has its own. The default is 5 s."""
    max_green: fields.Duration = 60.0
    """The longest green while another phase is called (s), unless the phase has its own. The
    default is 60 s."""
    gap: fields.Duration = 3.0
    """The time without a vehicle after which a green may end (s). The default is 3 s."""
    detectors: fields.Names = ()
    """The names of the detectors at which vehicles are timed. An approach with none of them on its
    road is timed at its stop line, which is the default."""
    cycle: fields.Duration | None = None
    """The cycle of a coordinated signal (s). The greens of its phases are stretched to fit. With an
    `offset` alone, the default is the signal's own cycle."""
    offset: fields.Offset | None = None
    """The time by which the first phase of a coordinated signal is green, modulo the cycle (s).
    With a `cycle` alone, the default is the offset of the signal."""

    needs = "vehicles"

    @property
    def is_coordinated(self) -> bool:
        return self.cycle is not None or self.offset is not None

    def kept_cycle(self, plan: Any) -> float:
        if not self.is_coordinated:
            return math.nan
        greens, clearances = self._timing(plan)
        return self.cycle or sum(greens) + sum(clearances)

    def green_stretch(self, plan: Any) -> float:
        """The factor on the planned greens that makes them fill the cycle that it keeps."""
        greens, clearances = self._timing(plan)
        return (self.kept_cycle(plan) - sum(clearances)) / sum(greens)

    def check_among(self, parts: Parts, duration: float) -> None:
        super().check_among(parts, duration)
        with below("detectors"):
            for name in self.detectors:
                named("detector", name, parts["detector"])
        self._require_few_steps("min_green", self.min_green, duration)
        self._require_few_steps("gap", self.gap, duration)
        self._require_few_steps("cycle", self.cycle, duration)
        if self.is_coordinated:
            self._check_coordination(parts)

    def _check_coordination(self, parts: Parts) -> None:
        key = "offset" if self.cycle is None else "cycle"
        if self.signal is None:
            raise BadKey("only a signal can be coordinated, since a light has one phase", key)
        plan = parts["signal"][self.signal]
        stretch, lost = self.green_stretch(plan), sum(plan.clearances)
        if stretch <= 0:
            raise BadKey(f"must be longer than the clearances, {lost:g} s in all", key)
        stated = self.min_green if "min_green" in self.model_fields_set else 0.0
        for name, phase in zip(plan.phase_names, plan.phases, strict=True):
            shortest = phase.min_green or stated
            if phase.green * stretch * SLACK < shortest:
                raise BadKey(
                    f"the cycle leaves phase {shown(name)} {phase.green * stretch:.3g} s, which is "
                    f"less than its min_green of {shortest:g} s; lengthen the cycle or that green",
                    key,
                )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.max_green < self.min_green:
            raise BadKey("max_green must not be less than min_green")
        return self


class MaxPressure(Controller):
    """Changes to the phase with the highest pressure. It also drives the mean field.

    The pressure of a turn is the vehicles that are bound for it, less its share of those on the
    road ahead, lane for lane. A road that leaves the network counts as empty. That is multiplied
    by the room at the start of the road ahead, so a full exit has no pressure. The pressure of a
    phase is the sum over its turns.

    A green that has passed nobody since the last decision, or has lasted `max_green`, gives way to
    any phase that has traffic at its line. A phase without turns, as for pedestrians, is shown for
    its planned green at the first decision after its planned red.
    """

    signal: fields.Name
    """The name of the signal that it controls."""
    interval: fields.Duration | None = None
    """The green time between two decisions (s). Each change costs a clearance, so heavy traffic
    needs a longer one. It is also the shortest green, unless the phase has its own. The default is
    10 s."""
    max_green: fields.Duration = 60.0
    """The longest green while another phase waits (s), unless the phase has its own. The default is
    60 s, or the `interval` if that is longer."""
    max_red: fields.Duration = 120.0
    """The red after which a phase with traffic at its line goes next, whatever its pressure (s).
    The default is 120 s."""

    needs = "samples"
    place_keys = ("signal",)

    def green_limits(self, interval: float) -> tuple[float, float]:
        if "max_green" in self.model_fields_set:
            return min(interval, self.max_green), self.max_green
        return interval, max(interval, self.max_green)

    def check_among(self, parts: Parts, duration: float) -> None:
        super().check_among(parts, duration)
        self._require_few_steps("interval", self.interval, duration)
        self._require_few_steps("max_green", self.max_green, duration)


class FixedRate(Controller):
    """Meters an on-ramp at one rate. It works in every method."""

    ramp: fields.Name
    """The name of the on-ramp that it meters."""
    rate: fields.Flow
    """The highest flow that the meter lets through (veh/s)."""

    place_keys = ("ramp",)


class Alinea(Controller):
    """Meters an on-ramp so that a density stays at a target. It also drives the mean field."""

    ramp: fields.Name
    """The name of the on-ramp that it meters."""
    interval: fields.Duration | None = None
    """The time between two changes of the rate (s), over which six samples of the density are
    averaged. The default is 60 s."""
    detector: fields.Name
    """The name of the detector that reads the density."""
    target: fields.JamDensity
    """The density per lane to hold at the detector (veh/m)."""
    gain: fields.Flow = 70 / 3600
    """The rise of the rate for each percent of the jam density by which the density lies below the
    target (veh/s). The default is 70 veh/h."""
    min_rate: fields.Flow = 200 / 3600
    """The lowest rate of the meter (veh/s). The default is 200 veh/h."""
    max_rate: fields.Flow = 1800 / 3600
    """The highest rate of the meter, at which it starts (veh/s). The default is 1,800 veh/h."""

    needs = "samples"
    place_keys = ("ramp",)

    def check_among(self, parts: Parts, duration: float) -> None:
        super().check_among(parts, duration)
        with below("detector"):
            detector = named("detector", self.detector, parts["detector"])
        self._require_few_steps("interval", self.interval, duration)
        parts["road"][detector.road].require_density(self.target, "target")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.max_rate < self.min_rate:
            raise BadKey("max_rate must not be less than min_rate")
        return self


class Incidents(Controller):
    """Blocks a road at random times and places, one at a time. The mean field cannot run it.

    Alternatives with one seed get the same incidents.
    """

    road: fields.Name
    """The name of the road on which the incidents happen."""
    every: fields.Duration
    """The mean time from the end of one incident to the next (s). The times are exponential."""
    lasts: fields.Duration
    """The mean duration of an incident (s). The durations are exponential."""
    factor: fields.Fraction
    """The number by which an incident multiplies the rate across one cell boundary, from 0 (closed)
    to 1."""
    from_: fields.Position | None = Field(default=None, alias="from")
    """Where the stretch with incidents begins (m). The default is the entry of the road."""
    to: fields.Position | None = None
    """Where the stretch with incidents ends (m). The default is the end of the road."""

    needs = "chance"
    place_keys = ("road",)

    def check_among(self, parts: Parts, duration: float) -> None:
        super().check_among(parts, duration)
        self._require_few_steps("every", self.every, duration)
        road = parts["road"][self.road]
        road.require_position(self.to or 0.0, "to")
        road.require_position(self.from_ or 0.0, "from")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.to is not None and self.to < (self.from_ or 0.0):
            raise BadKey("to must not be less than from")
        return self


KINDS: dict[str, type[Controller]] = {
    "fixed-time": FixedTime,
    "replay": Replay,
    "actuated": Actuated,
    "max-pressure": MaxPressure,
    "fixed-rate": FixedRate,
    "alinea": Alinea,
    "incidents": Incidents,
}

for _name, _kind in KINDS.items():
    Controller.__doc__ = str(Controller.__doc__) + keys_section(
        f"Keys of {_name}:", _kind.own_fields()
    )
