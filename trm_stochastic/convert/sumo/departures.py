"""When the vehicles of a trip or a flow set out."""

import math
import re

import numpy as np

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import prefixed
from trm_stochastic.common.tables.clock import DAY
from trm_stochastic.convert.sumo.demand import Departures, Stream
from trm_stochastic.convert.sumo.xml_file import Element, read_number

_RATES = ("period", "vehsPerHour", "perHour", "probability")
_EXPONENTIAL = re.compile(r"\s*exp\((.*)\)\s*")


class Timetable:
    """For a run from `begin` to `end`, which is infinite if nothing states it."""

    def __init__(self, begin: float, end: float, random: np.random.Generator) -> None:
        self._begin, self._end, self._random = begin, end, random
        self._owed = 0.5  # the part of a vehicle that scaling has left over
        self._count = 0

    def of_vehicle(self, vehicle: Element, scale: float) -> Departures:
        at_once = vehicle.get("depart") in ("begin", "now")
        time = self._begin if at_once else _moment(vehicle, "depart", None)
        copies, self._owed = divmod(self._owed + scale, 1)
        self._admit(vehicle, copies * (self._begin <= time < self._end))
        return Departures([time] * int(copies if self._begin <= time < self._end else 1))

    def of_flow(self, flow: Element, scale: float) -> Departures:
        stated = [key for key in _RATES if key in flow]
        if len(stated) > 1:
            raise flow.fault(f"it has both {stated[0]} and {stated[1]}; give one")
        if not stated and "number" not in flow:
            raise flow.fault("it needs a number, a period, vehsPerHour or a probability")
        begin = self._begin if flow.get("begin") == "begin" else _moment(flow, "begin", self._begin)
        number = flow.number("number", math.inf)
        if stated and "number" in flow:
            end = _moment(flow, "end", math.inf)
        else:
            end = _moment(flow, "end", begin + DAY if math.isinf(self._end) else self._end)
        if end < begin and "end" in flow:
            raise flow.fault("it ends before it begins")
        if not scale or not number or end < begin:
            return Departures()
        number = number if math.isinf(number) else math.floor(number * scale + 0.5)
        if not stated:
            return self._regular(flow, begin, math.inf, (end - begin) / max(number, 1), number)
        rate, is_random = _rate(flow, stated[0])
        if not rate:
            return Departures()
        if not is_random:
            return self._regular(flow, begin, end, 1 / (rate * scale), number)
        if math.isinf(number):
            return Departures(streams=[Stream(begin, end, rate * scale)])
        self._admit(flow, number)
        times = begin + self._random.exponential(1 / (rate * scale), int(number)).cumsum()
        return Departures(times[times < end].tolist())

    def _regular(
        self, flow: Element, begin: float, end: float, period: float, number: float
    ) -> Departures:
        """Only those of the run, since a flow may go on for much longer."""
        first, span = 0.0, min(end, self._end) - begin
        if period:
            first = max(0.0, float(np.ceil((self._begin - begin) / period - 1e-9)))
            number = min(number, float(np.ceil(span / period - 1e-9)))
        if number <= first:
            return Departures()
        self._admit(flow, number - first)
        return Departures((begin + period * np.arange(first, number)).tolist())

    def _admit(self, element: Element, count: float) -> None:
        self._count += int(min(count, 1e300))
        if self._count > size_limits.DEPARTURES:
            with prefixed(element.place):
                remedy = "import a shorter time with --begin and --end"
                size_limits.require_within(size_limits.DEPARTURES, self._count, "vehicles", remedy)


def _moment(element: Element, key: str, default: float | None) -> float:
    time = element.seconds(key, default)
    if time < 0:
        raise element.fault(f"{key}: {element.get(key)} is negative")
    return time


def _rate(flow: Element, key: str) -> tuple[float, bool]:
    """The vehicles a second, and whether they come at random."""
    if key == "probability":
        if flow.number(key) > 1:
            raise flow.fault(f"probability: {flow.get(key)} is more than 1")
        return flow.number(key), True
    if key != "period":
        return flow.number(key) / 3600, False
    found = _EXPONENTIAL.fullmatch(flow.get(key))
    if found:
        with prefixed(f"{flow.place}: period"):
            return read_number(found[1]), True
    if flow.seconds(key) < 1e-9:
        raise flow.fault(f"period: {flow.get(key)} must be above 0")
    return 1 / flow.seconds(key), False
