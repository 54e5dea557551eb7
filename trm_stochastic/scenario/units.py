"""A small, strict table of units. Every quantity becomes a float in SI."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import time, timedelta
from numbers import Real
from typing import Any

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.numbers import read_number

# Products of a few such numbers cannot overflow or vanish.
SMALLEST, LARGEST = 1e-12, 1e12


def _spelt(sizes: Mapping[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


_METRES = _spelt(
    {
        "m metre metres meter meters": 1.0,
        "km kilometre kilometres kilometer kilometers": 1000.0,
        "ft foot feet": 0.3048,
        "mi mile miles": 1609.344,
    }
)
_SECONDS = _spelt(
    {
        "s sec secs second seconds": 1.0,
        "ms": 0.001,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86400.0,
    }
)
_SQUARE_SECONDS = _spelt({"s2 s^2 s**2 s/s sec2 sec^2": 1.0})
_VEHICLES = _spelt({"veh vehs vehicle vehicles": 1.0})
_SHORTHAND = {"kph": "km/h", "kmh": "km/h", "mph": "mi/h", "vph": "veh/h", "vphpl": "veh/h/lane"}
_SHORTHAND |= {"kmph": "km/h", "mps": "m/s"}
_QUANTITY = re.compile(r"([-+−]?[\d.,][\d.,\s'’_]*(?:[eE][-+]?\d+)?)\s*(\D.*)?")
_SPAN = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_TERM = r"(\d+)(?![eE]\d)\s*([a-zA-Z]+)\s*"
_TERMS = re.compile(f"({_TERM}){{2,4}}")
_DIVISOR = re.compile(r"([1-9]\d{0,3})?([a-z].*)")


@dataclass(frozen=True)
class Dimension:
    name: str
    usual_units: tuple[str, ...]
    numerator: Mapping[str, float]
    denominator: Mapping[str, float] | None = None
    per_lane: bool = False

    def in_si(self, number: float, unit: str) -> float:
        spelling = unicodedata.normalize("NFKC", unit).casefold().replace(" per ", "/")
        spelling = re.sub(r"[\s()]", "", spelling)
        spelling = _SHORTHAND.get(spelling, spelling)
        if self.per_lane:
            spelling = re.sub(r"/(lane|ln)$", "", spelling)
        top, slash, bottom = spelling.partition("/")
        if top in self.numerator:
            if self.denominator is None and not slash:
                return number * self.numerator[top]
            divisor = _DIVISOR.fullmatch(bottom)
            if self.denominator and divisor and divisor[2] in self.denominator:
                per = int(divisor[1] or 1) * self.denominator[divisor[2]]
                return number * self.numerator[top] / per
        raise InputError(
            f"{shown(unit)} is not a unit of {self.name}; use {', '.join(self.usual_units)}"
        )

    def read(self, value: object, bare_is_si: bool = True) -> float:
        """The SI value of a number, or of a string such as "50 km/h"."""
        if self is TIME:
            value = _as_one_quantity(value)
        number, unit = self._split(value)
        if unit:
            number = self.in_si(number, unit)
        elif number != 0 and not bare_is_si:
            raise InputError(
                f'{number:g} has no unit; write "{number:g} {self.usual_units[0]}" '
                'or the like, or put units = "SI" at the top of the file'
            )
        return checked_size(number)

    def _split(self, value: object) -> tuple[float, str | None]:
        if isinstance(value, Real) and not isinstance(value, bool):
            return checked_size(value), None
        if isinstance(value, str) and ":" not in value:
            quantity = _QUANTITY.fullmatch(value.strip())
            if quantity:
                return typed_number(quantity[1]), quantity[2]
        raise InputError(
            f"{shown(value)} is not a {self.name}; "
            f'write a number and a unit, such as "10 {self.usual_units[0]}"'
        )


def _as_one_quantity(span: object) -> object:
    """A span of time such as "1:30:00" or "1 h 30 min" as "5400 s". Others stay as they are."""
    if isinstance(span, timedelta):
        return f"{span.total_seconds()} s"
    text = span.isoformat() if isinstance(span, time) else span
    if not isinstance(text, str):
        return span
    clock = _SPAN.fullmatch(text.strip())
    if clock:
        sixties = 60 * int(clock[1]) + int(clock[2])
        if clock[3] is None and sixties:
            raise InputError(
                f"{shown(text)} could be hours and minutes or minutes and seconds; "
                f'write "{sixties} min" or "{sixties} s"'
            )
        return f"{60 * sixties + float(clock[3] or 0)} s"
    if _TERMS.fullmatch(text.strip()):
        return f"{sum(TIME.in_si(float(n), unit) for n, unit in re.findall(_TERM, text))} s"
    return text


def typed_number(text: str) -> float:
    """A number that a person typed: a point is always decimal, and a comma may be."""
    remedy = "leave out the comma or use a point"
    return read_number(text.strip(), None if "," in text else ".", remedy)


def checked_size(number: Any) -> float:
    if number != number or abs(number) == float("inf"):
        raise InputError(f"{number} is not a finite number")
    if abs(number) > LARGEST or 0 < abs(number) < SMALLEST:
        raise InputError(f"the size must lie between {SMALLEST:g} and {LARGEST:g} in SI units")
    return float(number)


LENGTH = Dimension("length", ("m", "km", "ft", "mi"), _METRES)
TIME = Dimension("time", ("s", "min", "h", "d"), _SECONDS)
SPEED = Dimension("speed", ("km/h", "m/s", "mph"), _METRES, _SECONDS)
ACCELERATION = Dimension("rate of speed change", ("m/s2", "ft/s2"), _METRES, _SQUARE_SECONDS)
DENSITY = Dimension("density", ("veh/km", "veh/m", "veh/mi"), _VEHICLES, _METRES, per_lane=True)
CAPACITY = Dimension("flow", ("veh/h", "veh/min", "veh/s"), _VEHICLES, _SECONDS, per_lane=True)
DEMAND = Dimension("total flow", ("veh/h", "veh/min", "veh/5min", "veh/s"), _VEHICLES, _SECONDS)
