"""Vehicles that follow a route."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, model_validator

from trm_stochastic.common.errors import BadKey
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.arrival_times import Times
from trm_stochastic.scenario.hints import Keys, Label, Labels, Quantity, Varying
from trm_stochastic.scenario.junction import ARROW
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.varying import VaryingDemand


def is_route_or_ends(route: object, from_: str | None, to: str | None) -> bool:
    """Whether either a route or both of its ends are given, and nothing of the other."""
    if route is None:
        return from_ is not None and to is not None
    return from_ is None and to is None


class Flow(Part):
    """Vehicles that enter at the start of one road, follow a route, and leave at its end.

    It needs `vehicles` in its scenario. Its vehicles pay no heed to the shares of turns and ramps.

    Examples:
        >>> trm.Flow(route="west -> middle -> east", demand="200 veh/h").route
        ('west', 'middle', 'east')
    """

    from_: fields.Name | None = Field(default=None, alias="from")
    """The name of the first road. It goes with `to`, and the vehicles take the path that is
    quickest at the free speed."""
    to: fields.Name | None = None
    """The name of the last road."""
    route: fields.Names | None = None
    """The names of all roads in their order, in place of `from` and `to`."""
    demand: VaryingDemand | None = None
    """The flow that arrives at random (veh/s). It is one value, a list of `{ start, value }` that
    begins at 0, or a table from a file. Give either this or `times`."""
    times: Times | None = None
    """The exact time at which each vehicle arrives (s), as a list or as a table from a file."""
    dispersion: fields.Scale | None = None
    """The ratio of variance to mean of the vehicles that arrive by `demand`, as at an entry."""
    vehicle_class: fields.Name | None = None
    """The class of all its vehicles. By default each draws one by the shares of the classes."""
    name: fields.Name | None = None
    """A name by which overrides can refer to it. Alternatives that give a flow the same name get
    the same arrivals on it, whatever its route. By default it goes by its first and last road."""

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            from_: Label | None = None,
            to: Label | None = None,
            route: Labels | None = None,
            demand: Varying | None = None,
            times: Iterable[object] | Keys | Quantity | None = None,
            dispersion: Quantity | None = None,
            vehicle_class: Label | None = None,
            name: Label | None = None,
        ) -> None: ...

    @classmethod
    def _prepared(cls, keys: dict[str, Any]) -> dict[str, Any]:
        if isinstance(keys.get("route"), str):
            keys["route"] = ARROW.split(keys["route"])
        return keys

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not is_route_or_ends(self.route, self.from_, self.to):
            raise BadKey("give either a route, or both from and to")
        if self.route == ():
            raise BadKey("a route needs at least one road", "route")
        self._require_one("demand", "times")
        self._require_with("dispersion", "demand")
        return self
