"""A turn: its share, its lanes, its speed, and whom it gives way to."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from trm_stochastic.common.errors import BadKey, InputError
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.hints import Keys, Label, Labels, Quantity, TimeSpan
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.varying import VaryingShare


def _read_lanes(value: object) -> int | tuple[int, ...]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return fields.read_count(value)
    numbers = tuple(sorted(set(map(fields.read_count, value))))
    if not numbers:
        raise InputError("the list of lanes is empty")
    return numbers


class Turn(Part):
    """A way from the last cell of one road into the first cell of another.

    It has the flux of the road that it leaves. Under `[vehicles]`, a vehicle that waits for it
    holds up those behind; otherwise it does not, and only the first four keys apply. A turn with
    no other key may be written `"north -> south"`.

    Examples:
        >>> trm.Turn(from_="west", to="east", share="80 %").share
        0.8
    """

    from_: fields.Name = Field(alias="from")
    """The name of the road that the turn leaves."""
    to: fields.Name
    """The name of the road that the turn enters."""
    share: VaryingShare | None = None
    """Its part of what the road sends, from 0 to 1. The shares of a road sum to 1, within 0.001.
    The only turn of a road needs none, nor do turns that only flows reach. Under `[vehicles]` it
    may be a list of `{ start, value }` that begins at 0. It may also be a table from a file, with
    the counts of the turn."""
    name: fields.Name | None = None
    """A name by which signals can refer to the turn. By default it has none."""
    pocket: fields.Length | None = None
    """The length of an added lane before the junction, in which only this turn queues (m). When it
    is full, the next vehicle for it blocks the lane behind. By default there is none."""
    lanes: Annotated[int | tuple[int, ...], PlainValidator(_read_lanes)] | None = None
    """How many lanes the turn can use, or a list of their numbers from 1. The turns of a road
    queue apart if their counts add up to its lanes, or if their lists have no lane in common. The
    default is the number of lanes of the narrower road, or 1 for a pocket."""
    capacity: fields.Capacity | None = None
    """The highest flow per lane through the turn (veh/s). The default, which it cannot raise, is
    the lower capacity per lane of the two roads."""
    gives_way_to: fields.Names = ()
    """The turns of this junction that it gives way to, written as in a phase. At a signal it does
    so only while it is `permitted`. By default there are none."""
    critical_gap: fields.Duration = 4.1
    """The shortest gap in the major stream that a vehicle accepts (s). The default is 4.1 s."""
    follow_up: fields.Duration = 2.2
    """The headway of vehicles that take the same gap (s). The default is 2.2 s."""
    length: fields.Position | None = None
    """The length of the way through the junction (m). A turn that states this or one of the next
    two keys takes time, also to brake before it and to speed up after it. By default it takes
    none."""
    speed: fields.Speed | None = None
    """The highest speed on the turn (m/s). The default is the lower free speed of the two roads."""
    line_speed: fields.SpeedOrRest | None = None
    """The speed to which every vehicle slows at the line (m/s), which is 0 at a stop sign. The
    default is the `speed`."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            from_: Label,
            to: Label,
            share: Quantity | Iterable[object] | Keys | Profile | None = None,
            name: Label | None = None,
            pocket: Quantity | None = None,
            lanes: Quantity | Iterable[Quantity] | None = None,
            capacity: Quantity | None = None,
            gives_way_to: Labels | None = None,
            critical_gap: TimeSpan | None = None,
            follow_up: TimeSpan | None = None,
            length: Quantity | None = None,
            speed: Quantity | None = None,
            line_speed: Quantity | None = None,
        ) -> None: ...

    @property
    def lane_count(self) -> int | None:
        return len(self.lanes) if isinstance(self.lanes, tuple) else self.lanes

    @property
    def takes_time(self) -> bool:
        return not (self.length is None and self.speed is None and self.line_speed is None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.pocket is not None and isinstance(self.lanes, tuple):
            raise BadKey("a pocket has lanes of its own, so give how many", "lanes")
        if self.critical_gap < self.follow_up / 2:
            cause = f"must be at least half of follow_up, which is {self.follow_up:g} s"
            raise BadKey(cause, "critical_gap")
        return self
