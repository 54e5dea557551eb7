"""What stands on a road: lights, ramps, restrictions and detectors."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from trm_stochastic.common.errors import BadKey
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.arrival_times import Times
from trm_stochastic.scenario.aspects import AMBER, GREEN, RED
from trm_stochastic.scenario.hints import Keys, Label, Quantity, TimeSpan, Varying
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.road import Road, source_keys
from trm_stochastic.scenario.varying import VaryingDemand, VaryingDensity
from trm_stochastic.scenario.vehicles import amber_within


class AtPoint(Part):
    """A part that stands at one point of a road."""

    name: fields.Name
    """The name by which other parts and the results refer to it."""
    road: fields.Name
    """The name of the road on which it stands."""
    at: fields.Position
    """Its position, counted from the entry (m). The nearest cell boundary is used, ends
    included."""

    def check_on(self, road: Road) -> None:
        road.require_position(self.at, "at")


class AtPointOrSpan(Part):
    """A part that stands at one point of a road, or along a stretch of it."""

    road: fields.Name
    """The name of the road on which it lies."""
    at: fields.Position | None = None
    """Its position, counted from the entry (m). Give either this, or `from` and `to`."""
    from_: fields.Position | None = Field(default=None, alias="from")
    """Where it begins, counted from the entry (m). It goes with `to`."""
    to: fields.Position | None = None
    """Where it ends, counted from the entry (m). It goes with `from`."""

    @property
    def span(self) -> tuple[float, float]:
        """From and to; both are `at` for a point."""
        if self.at is not None:
            return self.at, self.at
        assert self.from_ is not None
        assert self.to is not None
        return self.from_, self.to

    def _require_one_place(self) -> None:
        given = [position is not None for position in (self.at, self.from_, self.to)]
        if given not in ([True, False, False], [False, True, True]):
            raise BadKey("give either at, or both from and to")
        if self.span[1] < self.span[0]:
            raise BadKey("must not lie before from", "to")

    def check_on(self, road: Road) -> None:
        road.require_position(self.span[1], "to" if self.at is None else "at")


class Detector(AtPoint):
    """Counts the vehicles that cross a cell boundary, and reads the density of the cell before it.

    Examples:
        >>> trm.Detector(name="stop line", road="main", at="0.6 km").at
        600.0
    """

    if TYPE_CHECKING:

        def __init__(self, *, name: Label, road: Label, at: Quantity) -> None: ...


class Light(AtPoint):
    """A fixed-time traffic light on a road.

    It is green while (t - offset) mod (green + red) < green.

    Examples:
        >>> trm.Light(name="crossing", road="main", at="600 m", green="1 min", red="30 s").green
        60.0
    """

    green: fields.Time
    """The length of each green (s)."""
    red: fields.Time
    """The length of each red (s)."""
    offset: fields.Offset = 0.0
    """The time at which a green begins, modulo the cycle (s). The default is 0."""
    amber: fields.Time | None = None
    """The start of each red that is shown as amber (s). Only `[vehicles]` drive into it, and their
    default is 3 s, or the whole of a shorter red."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: Label,
            road: Label,
            at: Quantity,
            green: TimeSpan,
            red: TimeSpan,
            offset: TimeSpan | None = None,
            amber: TimeSpan | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _has_a_cycle(self) -> Self:
        if self.cycle == 0:
            raise BadKey("green and red cannot both be 0", "green")
        if self.amber is not None and self.amber > self.red > 0:
            raise BadKey(f"it is the start of the red, which lasts only {self.red:g} s", "amber")
        return self

    @property
    def cycle(self) -> float:
        """The length of a green and a red together (s)."""
        return self.green + self.red

    @property
    def plan(self) -> Profile:
        """1 while green and 0 while red."""
        if not (self.green and self.red):
            return Profile.constant(float(self.green > 0))
        return Profile.cyclic([(0.0, 1.0), (self.green, 0.0)], self.cycle, self.offset)

    @property
    def aspects(self) -> Profile:
        """The plan with its amber."""
        amber = amber_within(self.amber, self.red)
        if not (self.green and amber):
            return self.plan
        steps = [(0.0, GREEN), (self.green, AMBER)]
        if amber < self.red:
            steps.append((self.green + amber, RED))
        return Profile.cyclic(steps, self.cycle, self.offset)


class OnRamp(AtPointOrSpan):
    """Feeds a road, from arrivals at a `demand` or from a held `density`.

    Its rate is split over the cells that it overlaps. At a point it feeds the cell that holds the
    point, or on a boundary the cell ahead. Under `[vehicles]`, arrivals merge as one lane.

    Examples:
        >>> trm.OnRamp(name="north", road="main", from_=160, to=240, demand="200 veh/h").span
        (160.0, 240.0)
    """

    name: fields.Name
    """The name by which controllers and the results refer to the ramp."""
    demand: VaryingDemand | None = None
    """The flow that arrives at the ramp (veh/s). Vehicles that find no room wait there. It is one
    value, a list of `{ start, value }` that begins at 0, or a table from a file. Give either this
    or `density`."""
    density: VaryingDensity | None = None
    """The density per lane of a held cell that feeds the road (veh/m), in place of a `demand`. It
    is one value, a list of `{ start, value }` that begins at 0, or a table from a file."""
    dispersion: fields.Scale | None = None
    """The ratio of variance to mean of the vehicles that arrive by `demand`: 1 means whole vehicles
    at random, and 3 means platoons of three. The default, which is also the least, is 1 /
    `scale`."""
    times: Times | None = None
    """The exact time at which each vehicle arrives (s), in place of a `demand`. It is a list, or a
    table from a file, and needs `[vehicles]`."""
    vehicle_class: fields.Name | None = None
    """The class of all vehicles that arrive here, under `[vehicles]`. By default each draws one by
    the shares of the classes."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: Label,
            road: Label,
            at: Quantity | None = None,
            from_: Quantity | None = None,
            to: Quantity | None = None,
            demand: Varying | None = None,
            density: Varying | None = None,
            dispersion: Quantity | None = None,
            times: Iterable[object] | Keys | Quantity | None = None,
            vehicle_class: Label | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self._require_one_place()
        self._require_one(*source_keys(self))
        self._require_with("dispersion", "demand")
        return self

    def check_on(self, road: Road) -> None:
        super().check_on(road)
        if self.density is not None:
            road.require_density(max(self.density.values), "density")


class OffRamp(AtPointOrSpan):
    """Takes a `share` of the traffic at a point, or drains cells into a held `density`.

    Examples:
        >>> trm.OffRamp(name="south", road="main", at="800 m", share="15 %").share
        0.15
    """

    name: fields.Name
    """The name by which the results refer to the ramp."""
    share: fields.Fraction | None = None
    """The part of the traffic that leaves at the cell boundary nearest to `at`, from 0 to 1. A jam
    ahead blocks it only under `[vehicles]`. Give either this or `density`."""
    density: VaryingDensity | None = None
    """The density per lane of a held cell that drains the overlapped cells (veh/m), in place of a
    `share`. It is one value, a list of `{ start, value }` that begins at 0, or a table from a
    file."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: Label,
            road: Label,
            at: Quantity | None = None,
            from_: Quantity | None = None,
            to: Quantity | None = None,
            share: Quantity | None = None,
            density: Varying | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _one_sink(self) -> Self:
        self._require_one_place()
        self._require_one("share", "density")
        if self.share is not None and self.at is None:
            raise BadKey("a share leaves at one point; give at in place of from and to", "share")
        return self

    def boundary_on(self, road: Road) -> int:
        """Where the share leaves. A cell must lie before it, so this is never boundary 0."""
        return road.nearest_boundary(self.span[0]) or (road.cell_count if road.ring else 1)

    def check_on(self, road: Road) -> None:
        super().check_on(road)
        if self.density is not None:
            road.require_density(max(self.density.values), "density")
        elif self.at == 0 and not road.ring:
            raise BadKey("no vehicle is on the road yet at 0 m; move the ramp downstream", "at")


class Restriction(AtPointOrSpan):
    """Slows or closes a part of a road, or one turn, for a while.

    It acts on the cell boundary nearest to `at`, on each boundary between `from` and `to`, or on
    the turn `toward` another road.

    Examples:
        >>> works = trm.Restriction(road="main", from_=840, to=920, factor=0.5, end="5 min")
        >>> works.start, works.end
        (0.0, 300.0)
    """

    factor: fields.Fraction
    """The number by which the rate is multiplied there, from 0 (closed) to 1."""
    start: fields.Time = 0.0
    """The time at which it begins (s). A file may give a clock time. The default is 0."""
    end: fields.Time | None = None
    """The time at which it is lifted (s). A file may give a clock time. By default it never is."""
    name: fields.Name | None = None
    """A name by which overrides can refer to it. By default it has none."""
    toward: fields.Name | None = None
    """The name of a road ahead, in place of a position. The restriction then acts on the turn from
    `road` into that road."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            road: Label,
            factor: Quantity,
            at: Quantity | None = None,
            from_: Quantity | None = None,
            to: Quantity | None = None,
            start: TimeSpan | None = None,
            end: TimeSpan | None = None,
            name: Label | None = None,
            toward: Label | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.toward is None:
            self._require_one_place()
        elif (self.at, self.from_, self.to) != (None, None, None):
            raise BadKey("a turn lies at the road's end; leave out at, from and to", "toward")
        if self.end is not None and self.end <= self.start:
            raise BadKey("must be later than start", "end")
        return self

    @property
    def plan(self) -> Profile:
        steps = {0.0: 1.0} | {self.start: self.factor, self.end or math.inf: 1.0}
        return Profile(tuple(steps), tuple(steps.values()))

    def boundaries_on(self, road: Road) -> range:
        if self.at is None:
            return road.boundaries_within(*self.span)
        nearest = road.nearest_boundary(self.at)
        return range(nearest, nearest + 1)

    def check_on(self, road: Road) -> None:
        if self.toward is not None:
            return
        super().check_on(road)
        if not self.boundaries_on(road):
            raise BadKey(
                f"from..to holds no cell boundary, since cells are {road.dx:g} m long; "
                "widen it, or give at to take the nearest boundary",
                "to",
            )
