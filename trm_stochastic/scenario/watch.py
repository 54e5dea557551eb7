"""A level whose first passage is timed in every replica."""

from typing import Self

from pydantic import Field, model_validator

from trm_stochastic.common.errors import BadKey
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.road import Road

_PLACE_OF_LEVEL = {
    "queue": "light",
    "passed": "detector",
    "above": "road",
    "below": "road",
    "waiting": None,
}


class Watch(Part):
    """Met when a queue, a count or the vehicles waiting reach a level, or a density passes one."""

    name: fields.Name
    light: fields.Name | None = None
    queue: fields.Length | None = None
    detector: fields.Name | None = None
    passed: fields.Scale | None = None
    road: fields.Name | None = None
    at: fields.Position | None = None
    from_: fields.Position | None = Field(default=None, alias="from")
    to: fields.Position | None = None
    above: fields.Density | None = None
    below: fields.Density | None = None
    waiting: fields.Scale | None = None

    def span_on(self, road: Road) -> tuple[float, float]:
        if self.at is not None:
            return self.at, self.at
        return self.from_ or 0.0, road.length if self.to is None else self.to

    def check_on(self, road: Road) -> None:
        for key, position in (("at", self.at), ("from", self.from_), ("to", self.to)):
            road.require_position(position or 0.0, key)
        start, end = self.span_on(road)
        if end < start:
            raise BadKey("must not lie before from", "to")
        road.require_density(self.above or self.below or 0.0, "above" if self.above else "below")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        levels = [key for key in _PLACE_OF_LEVEL if getattr(self, key) is not None]
        if len(levels) != 1:
            raise BadKey(f"give exactly one of {', '.join(_PLACE_OF_LEVEL)}")
        place = _PLACE_OF_LEVEL[levels[0]]
        if place is not None and getattr(self, place) is None:
            raise BadKey(f"a watch with {levels[0]} needs this key", place)
        span = {"at", "from_", "to"} if place == "road" else set()
        for key in sorted(self.model_fields_set - {"name", levels[0], place, *span}):
            raise BadKey(f"a watch with {levels[0]} has no use for this key", key.rstrip("_"))
        if self.at is not None and (self.from_, self.to) != (None, None):
            raise BadKey("give either at, or from and to")
        return self
