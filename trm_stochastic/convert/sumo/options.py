"""What the user may say in place of the configuration and of the import's own choices."""

from typing import Annotated, Literal

from pydantic import PlainValidator, ValidationInfo

from trm_stochastic.convert.options import Flow
from trm_stochastic.convert.sumo.xml_file import read_seconds
from trm_stochastic.scenario import fields, units
from trm_stochastic.scenario.fields import choice
from trm_stochastic.scenario.part import Part

Routing = Literal["quickest", "spread"]


def _read_moment(value: object, info: ValidationInfo) -> float:
    if isinstance(value, str) and ":" in value:
        return read_seconds(value + ":00" if value.count(":") == 1 else value)
    if isinstance(value, str) and value.replace(".", "", 1).isdecimal():  # as SUMO takes it
        return float(value)
    return fields.read_amount(value, units.TIME, info)


_Moment = Annotated[float, PlainValidator(_read_moment)]


class Options(Part):
    begin: _Moment | None = None
    end: _Moment | None = None
    plan: fields.Name | None = None
    routing: Annotated[Routing, choice(Routing)] = "quickest"
    seed: int = 0
    entry_demand: Flow | None = None
    cell_length: fields.Length | None = None
