"""What the user may say of an event log, and of the approach to fit to it."""

import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.logged_greens import read_phase
from trm_stochastic.scenario.part import Part

_MOST_LANES = 8


def _channels(value: object) -> tuple[int, ...]:
    """Read 16, "16,17" and [16, 17] alike."""
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    words = re.findall(r"[^\s,;+]+", " ".join(map(str, items)))
    if not words or not all(re.fullmatch(r"[0-9]{1,9}", word) for word in words):
        raise InputError(f'{shown(value)} is not a list of detector numbers, such as "16,17"')
    channels = tuple(map(int, words))
    if len(set(channels)) < len(channels):
        raise InputError(f"{shown(value)} names a detector twice")
    if len(channels) > _MOST_LANES:
        raise InputError(f"an approach may have at most {_MOST_LANES} lanes, with a detector each")
    return channels


Channels = Annotated[tuple[int, ...], PlainValidator(_channels)]


class LogOptions(Part):
    """The keywords of `calibrate` that apply to an event log, checked and in SI units."""

    phase: Annotated[str, PlainValidator(read_phase)] | None = None
    advance: Channels = ()
    stop_bar: Channels = ()
    fit_from: Any = None
    fit_until: Any = None
    distance: fields.Length | None = None
    travel_time: fields.Duration | None = None
    event: fields.Name | None = None
    parameter: fields.Name | None = None

    time: fields.Name | None = None
    date: fields.Name | None = None
    time_unit: fields.Name | None = None
    time_zone: fields.Name | None = None
    day_first: bool | None = None
    decimal: fields.Name | None = None
    sheet: fields.Names = ()
    where: dict[fields.Name, Any] = Field(default_factory=dict)
