"""What stands on a road: lights, ramps, restrictions and detectors."""

import math
from typing import Self

from pydantic import Field, model_validator

from trm_stochastic.common.errors import BadKey
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.varying import VaryingDemand, VaryingDensity


class AtPoint(Part):
    name: fields.Name
    road: fields.Name
    at: fields.Position

    def check_on(self, road: Road) -> None:
        road.require_position(self.at, "at")


class AtPointOrSpan(Part):
    road: fields.Name
    at: fields.Position | None = None
    from_: fields.Position | None = Field(default=None, alias="from")
    to: fields.Position | None = None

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
    """Counts the vehicles that cross the cell boundary nearest to `at`."""


class Light(AtPoint):
    """A fixed-time light, green while (t - offset) mod (green + red) < green."""

    green: fields.Time
    red: fields.Time
    offset: fields.Offset = 0.0

    @model_validator(mode="after")
    def _has_a_cycle(self) -> Self:
        if self.green + self.red == 0:
            raise BadKey("green and red cannot both be 0", "green")
        return self

    @property
    def plan(self) -> Profile:
        """1 while green and 0 while red."""
        if not (self.green and self.red):
            return Profile.constant(float(self.green > 0))
        return Profile.cyclic([(0.0, 1.0), (self.green, 0.0)], self.green + self.red, self.offset)


class OnRamp(AtPointOrSpan):
    """Feeds the cells that it overlaps, from arrivals at `demand` or from a held `density`."""

    name: fields.Name
    demand: VaryingDemand | None = None
    density: VaryingDensity | None = None
    dispersion: fields.Scale | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self._require_one_place()
        self._require_one("demand", "density")
        self._require_with("dispersion", "demand")
        return self

    def check_on(self, road: Road) -> None:
        super().check_on(road)
        if self.density is not None:
            road.require_density(max(self.density.values), "density")


class OffRamp(AtPointOrSpan):
    """Takes a `share` of the traffic at a point, or drains cells into a held `density`."""

    name: fields.Name
    share: fields.Fraction | None = None
    density: VaryingDensity | None = None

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
    """Multiplies the rate in from..to, or on the turn `toward` a road, by `factor` for a while."""

    factor: fields.Fraction
    start: fields.Time = 0.0
    end: fields.Time | None = None
    name: fields.Name | None = None
    toward: fields.Name | None = None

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
