"""The time that is imported, and the vehicles that belong to it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from trm_stochastic.common.errors import InputError
from trm_stochastic.common.tables.clock import HOUR
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.resolution import DURATION
from trm_stochastic.convert.sumo.demand import Party

TIME_TO_FINISH = 1800.0


class Period(NamedTuple):
    """In SUMO's seconds."""

    begin: float
    end: float

    @property
    def duration(self) -> float:
        return self.end - self.begin


def motor_vehicles(parties: Sequence[Party], notes: Notes) -> list[Party]:
    for party in parties:
        if not party.kind.is_motor_vehicle:
            notes.add("dropped", f"trips of the class {party.kind.vehicle_class}", party.name)
    return [party for party in parties if party.kind.is_motor_vehicle]


def period_of(
    begin: float | None, end: float | None, parties: Sequence[Party], notes: Notes
) -> Period:
    """What is not stated follows from the departures."""
    times = [time for party in parties for time in party.departures.times]
    times += [time for party in parties for each in party.departures.streams for time in each[:2]]
    if begin is None:
        first = min(times, default=0.0)
        begin = HOUR * math.floor(first / HOUR) if end is None or first < end else 0.0
        if begin:
            text = f"the run begins at {begin:.0f} s, the full hour before the first vehicle"
            notes.add("assumed", f"{text} (--begin)")
    if end is None and times:
        end = 60 * math.ceil(max(*times, begin) / 60) + TIME_TO_FINISH
        notes.add("assumed", "the run ends half an hour after the last departure (--end)")
    elif end is None:
        end = begin + DURATION
        notes.add("assumed", "the run lasts an hour (--end)")
    return Period(begin, end)


def within(period: Period, parties: Sequence[Party], notes: Notes) -> list[Party]:
    """Their times then count from the start of the period."""
    kept = []
    for party in parties:
        departures = party.departures.within(*period)
        if departures.count:
            kept.append(party._replace(departures=departures))
        else:
            notes.add("dropped", "vehicles that set out before or after the run", party.name)
    if parties and not kept:
        span = f"from {period.begin:g} to {period.end:g} s"
        cause = f"neither this nor any other vehicle sets out {span}; see --begin and --end"
        raise InputError(f"{parties[0].place}: {cause}")
    return kept
