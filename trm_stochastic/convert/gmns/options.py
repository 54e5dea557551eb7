"""What the user may say in place of the import's own choices."""

from typing import Annotated, Literal, Self

from pydantic import PlainValidator, model_validator

from trm_stochastic.common.errors import BadKey
from trm_stochastic.common.tables.numbers import DecimalMark
from trm_stochastic.convert.gmns.time_day import AskedTime, read_asked_time
from trm_stochastic.convert.options import Flow
from trm_stochastic.scenario import fields, units
from trm_stochastic.scenario.fields import choice
from trm_stochastic.scenario.part import Part

DemandSource = Literal["volumes", "od", "default"]
RoadSide = Literal["right", "left"]


def _unit_of(dimension: units.Dimension) -> PlainValidator:
    def read(unit: object) -> str:
        dimension.in_si(1.0, str(unit))
        return str(unit)

    return PlainValidator(read)


class Options(Part):
    length_unit: Annotated[str, _unit_of(units.LENGTH)] | None = None
    speed_unit: Annotated[str, _unit_of(units.SPEED)] | None = None
    decimal: Annotated[DecimalMark, choice(DecimalMark)] | None = None
    demand: Annotated[DemandSource, choice(DemandSource)] | None = None
    demand_period: fields.Duration | None = None
    entry_demand: Flow | None = None
    plan: fields.Name | None = None
    at: Annotated[AskedTime, PlainValidator(read_asked_time)] | None = None
    vehicles: bool = False
    drive_on: Annotated[RoadSide, choice(RoadSide)] | None = None
    scale: fields.Scale | None = None
    cell_length: fields.Length | None = None
    min_length: fields.Length | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.drive_on is not None and not self.vehicles:
            raise BadKey("only whole vehicles give way; add --vehicles", "drive_on")
        return self
