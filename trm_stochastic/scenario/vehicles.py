"""The table that turns a scenario's units into vehicles with a headway, a class and a next turn."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, model_validator

from trm_stochastic.common.errors import BadKey, shown
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.hints import Label, OneOrMore, Quantity, TimeSpan
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.road import SLACK

CAR = "car"
NEEDS_VEHICLES = "this needs whole vehicles; add a [vehicles] table, which may be empty"
_LONGEST_USUAL_AMBER = 3.0
_MOST_VARIATION = 2.0
_MOST_CLASSES = 100


class VehicleClass(Part):
    """A kind of vehicle with a headway of its own, such as a lorry.

    It has the free speed of any other vehicle, and takes one place in a queue.

    Examples:
        >>> trm.VehicleClass(name="lorry", headway_factor=2, share="10 %").share
        0.1
    """

    name: fields.Name
    """The name by which demands, flows and the trips refer to the class."""
    headway_factor: fields.Scale = 1.0
    """Its headway as a multiple of the one that a road's capacity states, from 1 up. This is its
    size in passenger car units. The default is 1."""
    share: fields.Fraction = 0.0
    """Its part of all vehicles whose demand names no class, from 0 to 1. The class `"car"` takes
    what the others leave. The default is 0."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: Label,
            headway_factor: Quantity | None = None,
            share: Quantity | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _no_closer_than_a_car(self) -> Self:
        if self.headway_factor < 1:
            cause = "must be 1 or more; state the capacity for the class with the shortest headway"
            raise BadKey(cause, "headway_factor")
        return self


class Vehicles(Part):
    """Makes a scenario one of whole vehicles, which keep a headway and know their next turn.

    The table may be empty. With it, a road needs only a name and a length.

    Examples:
        >>> road = trm.Road(name="main", length="400 m", entry={"demand": "600 veh/h"})
        >>> scenario = trm.Scenario(duration="1 h", vehicles=trm.Vehicles(), roads=[road])
        >>> scenario.roads[0].cell_count, 3600 * scenario.roads[0].capacity
        (8, 1800.0)
    """

    headway_cv: fields.Ratio = 0.32
    """The standard deviation of a headway over its mean, from 0 to 2. At 1, moves come as in a
    scenario without this table. The default is 0.32."""
    start_up: fields.Time = 2.0
    """The time that is lost at the start of each green (s). The default is 2 s."""
    amber_used: fields.Time = 2.0
    """How long vehicles go on into an amber (s), but never past its end. The default is 2 s."""
    acceleration: fields.Acceleration = 2.0
    """How fast vehicles speed up on and after a turn that states a `length`, a `speed` or a
    `line_speed` (m/s²). At a light, `start_up` holds this loss. The default is 2 m/s²."""
    deceleration: fields.Acceleration = 3.0
    """How fast vehicles brake before such a turn (m/s²). The default is 3 m/s²."""
    match_capacity: bool = True
    """Whether the rates make up for the capacity that chance would cost a road with the Godunov
    flux. The default is true."""
    classes: tuple[VehicleClass, ...] = Field(default=(), alias="class")
    """The classes of vehicle. By default there is only `"car"`."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            headway_cv: Quantity | None = None,
            start_up: TimeSpan | None = None,
            amber_used: TimeSpan | None = None,
            acceleration: Quantity | None = None,
            deceleration: Quantity | None = None,
            match_capacity: bool | None = None,
            classes: OneOrMore[VehicleClass] | None = None,
        ) -> None: ...

    @property
    def fleet(self) -> list[VehicleClass]:
        """All classes. The car comes first, with the share that the others leave."""
        others = [each for each in self.classes if each.name != CAR]
        car = next((each for each in self.classes if each.name == CAR), VehicleClass(name=CAR))
        rest = round(1 - sum(each.share for each in others), 12)
        return [car.replace(share=max(rest, 0.0)), *others]

    @classmethod
    def _prepared(cls, keys: dict[str, Any]) -> dict[str, Any]:
        for key in keys.keys() & {"class", "classes"}:
            if isinstance(keys[key], Mapping | Part):
                keys[key] = [keys[key]]
        return keys

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.headway_cv > _MOST_VARIATION:
            raise BadKey(f"must lie between 0 and 2, not {self.headway_cv:g}", "headway_cv")
        if len(self.classes) > _MOST_CLASSES:
            raise BadKey(f"there may be at most {_MOST_CLASSES} classes", "class")
        names = [each.name for each in self.classes]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise BadKey(f"another class is named {shown(name)}", "class", index, "name")
        total = sum(each.share for each in self.classes)
        states_cars = any(c.name == CAR and "share" in c.model_fields_set for c in self.classes)
        if total > SLACK or (states_cars and total * SLACK < 1):
            raise BadKey(f"the shares of the classes sum to {total:g}, not to 1", "class")
        return self


def amber_within(stated: float | None, red: float) -> float:
    """The amber at the start of a red or a clearance of this length."""
    return min(_LONGEST_USUAL_AMBER if stated is None else stated, red)
