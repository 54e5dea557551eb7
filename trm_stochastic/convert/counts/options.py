"""What the user may say about a sheet of counts and about its junction."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from trm_stochastic.common.errors import BadKey, InputError, shown
from trm_stochastic.common.tables.numbers import DecimalMark
from trm_stochastic.common.tables.stamps import Stamps
from trm_stochastic.convert.counts.movements import APPROACHES, MOVEMENTS, STREETS, RoadSide
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.fields import choice
from trm_stochastic.scenario.part import Part

Phasing = Literal["permitted", "protected", "both", "split"]

# The least and the most of each option, in SI units, and the same in words.
_RANGES = {
    "warm_up": (0, 4 * 3600, "at most 4 h"),
    "cycle": (20, 600, "from 20 to 600 s"),
    "clearance": (2, 30, "from 2 to 30 s"),
    "speed": (20 / 3.6, 120 / 3.6, "from 20 to 120 km/h"),
    "saturation_flow": (600 / 3600, 2400 / 3600, "from 600 to 2,400 veh/h for a lane"),
    "green": (1, 600, "from 1 to 600 s"),
    "pocket": (10, 1000, "from 10 to 1,000 m"),
}


def _keyed_by(*known: str) -> BeforeValidator:
    def read(given: object) -> object:
        if not isinstance(given, Mapping):
            return given
        for key in given:
            if str(key).strip().upper() not in known:
                raise InputError(f"{shown(key)} is not one of {', '.join(known)}")
        return {str(key).strip().upper(): value for key, value in given.items()}

    return BeforeValidator(read)


def _start(value: object) -> str:
    if not isinstance(value, str | datetime.time | datetime.datetime):
        raise InputError(f'{shown(value)} is not a time such as "07:30" or "2024-05-14 07:30"')
    return str(value).strip()


def _lane_text(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


class Options(Part):
    where: dict[str, Any] = Field(default={})
    sheet: fields.Name | None = None
    time: fields.Name | None = None
    stamps: Annotated[Stamps, choice(Stamps)] | None = None
    day_first: bool | None = None
    decimal: Annotated[DecimalMark, choice(DecimalMark)] | None = None
    gaps: Annotated[Literal["zero"], choice(Literal["zero"])] | None = None
    start: Annotated[str, PlainValidator(_start)] | None = None
    warm_up: fields.Time = 0.0
    drive_on: Annotated[RoadSide, choice(RoadSide)] = "right"
    lanes: Annotated[
        dict[str, Annotated[str, PlainValidator(_lane_text)]], _keyed_by(*APPROACHES)
    ] = Field(default={})
    pocket: Annotated[
        dict[str, fields.Length], _keyed_by(*(m.name for m in MOVEMENTS if m.turn != "T"))
    ] = Field(default={})
    phasing: Annotated[
        dict[str, Annotated[Phasing, choice(Phasing)]], _keyed_by(*APPROACHES, *STREETS)
    ] = Field(default={})
    cycle: fields.Duration | None = None
    green: dict[str, fields.Duration] = Field(default={})
    clearance: fields.Duration = 5.0
    speed: fields.Speed = 50 / 3.6
    saturation_flow: fields.Capacity = 1800 / 3600

    def phasing_of(self, approach: str) -> Phasing | None:
        street = next(name for name, own in STREETS.items() if approach in own)
        return self.phasing.get(approach, self.phasing.get(street))

    def is_stated(self, key: str) -> bool:
        return key in self.model_fields_set

    @model_validator(mode="after")
    def _within_range(self) -> Self:
        for key, (least, most, words) in _RANGES.items():
            given = getattr(self, key)
            for value in given.values() if isinstance(given, dict) else [given]:
                if value is not None and not least - 1e-9 <= value <= most + 1e-9:
                    raise BadKey(f"must be {words}", key)
        return self
