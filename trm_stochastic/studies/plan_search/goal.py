"""What makes one plan better than another: a measure, and bounds on others."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, named, prefixed, shown
from trm_stochastic.common.wording import rounded
from trm_stochastic.network.places import Place
from trm_stochastic.results.measure_words import MEASURE_WORDS
from trm_stochastic.results.measures import MEASURES
from trm_stochastic.studies.measure_options import NOT_OF_THE_NETWORK, checked_measure, read_amount

WORST_APPROACH = "worst approach"
_MORE_IS_BETTER = ("throughput", "volume")
_SHARES = ("spillback", "cycle_failure")
# These are booked from the moves alone, which is several times quicker than reading the road.
OF_MOVES = (
    *("delay_mean", "delay_p95", "delay_total", "delay_finished"),
    *("throughput", "volume", "unfinished"),
)
_UPPER, _LOWER = r"under|below|at most|<=?|≤", r"over|above|at least|>=?|≥"
_SIGN = rf"(?:(?P<upper>{_UPPER})|{_LOWER})"
# A place may hold a sign itself, as "west -> east" does, so the last one counts.
_BOUND = re.compile(rf"(?P<subject>.+)(?<![<>])\s*{_SIGN}\s*(?P<amount>[-+.\d][^<>]*)", re.I)
# A bound that is missed by a tenth weighs as much as a fifth of the measure.
_WEIGHT_OF_A_MISS = 2.0
_LONG_QUEUE = 100.0  # vehicles


class Reading(NamedTuple):
    """A measure at one place, or at whichever of several is worst."""

    measure: str
    place: str
    rows: tuple[int, ...]  # of those places
    sign: int  # 1 if less is better, and otherwise -1

    is_of_network: bool = False

    @property
    def heading(self) -> str:
        return MEASURE_WORDS[self.measure].heading + (
            "" if self.is_of_network else f", {self.place}"
        )

    def in_words(self, cost: float) -> str:
        """Of a value times its `sign`."""
        label, unit, factor = MEASURE_WORDS[self.measure]
        amount = rounded(self.sign * cost * factor) if math.isfinite(cost) else "unknown"
        return f"{label} {amount} {unit}".strip()

    def values(self, means: Floats) -> Floats:
        """At its places, from the means by place and measure."""
        return means[list(self.rows), MEASURES.index(self.measure)]

    def worst(self, means: Floats) -> int:
        """The row of that place. One without a value is never the worst."""
        costs = np.nan_to_num(self.sign * self.values(means), nan=-math.inf)
        return self.rows[int(np.argmax(costs))]

    def value(self, means: Floats) -> float:
        return float(means[self.worst(means), MEASURES.index(self.measure)])


class Bound(NamedTuple):
    text: str
    reading: Reading
    limit: float

    def excess(self, values: Any) -> Any:
        """As a share of the limit. A measure without a value breaks no bound."""
        size = abs(self.limit) or 1 / MEASURE_WORDS[self.reading.measure].factor
        return np.fmax(self.reading.sign * (values - self.limit), 0) / size


@dataclass(frozen=True)
class Goal:
    aim: Reading
    bounds: tuple[Bound, ...]

    @property
    def needs_only_moves(self) -> bool:
        readings = [self.aim, *(bound.reading for bound in self.bounds)]
        return all(reading.measure in OF_MOVES for reading in readings)

    def cost(self, means: Floats) -> float:
        value = self.aim.sign * self.aim.value(means)
        return math.inf if math.isnan(value) else value

    def miss(self, means: Floats, errors: Floats | float = 0.0) -> float:
        """By how much the bounds are broken at all places, if each is worse by its error."""
        total = 0.0
        for bound in self.bounds:
            total += bound.excess(bound.reading.values(means + bound.reading.sign * errors)).sum()
        return float(total)

    def penalised(self, means: Floats, usual_cost: float) -> float:
        miss = 0.0
        for bound in self.bounds:
            excess = bound.excess(bound.reading.values(means))
            if bound.reading.measure in _SHARES:
                # Where every plan fails in every run, the one with the shorter queue is nearer.
                queues = bound.reading._replace(measure="queued_mean").values(means)
                excess *= 1 + np.nan_to_num(queues) / _LONG_QUEUE
            miss += excess.sum()
        return self.cost(means) + _WEIGHT_OF_A_MISS * abs(usual_cost) * miss


def goal_of(measure: str, place: str | None, bounds: Sequence[str], places: list[Place]) -> Goal:
    measure = checked_measure(measure)
    aim = reading_of(measure, place, places)
    return Goal(aim, tuple(_bound(text, places) for text in bounds))


def reading_of(measure: str, place: str | None, places: list[Place]) -> Reading:
    """By default at the whole network, or if that has no such measure at the worst approach."""
    sign = -1 if measure in _MORE_IS_BETTER else 1
    rows = {each.name: row for row, each in enumerate(places)}
    if place is None and measure in NOT_OF_THE_NETWORK:
        place = WORST_APPROACH
    if place == WORST_APPROACH:
        approaches = tuple(row for row, each in enumerate(places) if each.kind == "approach")
        name = WORST_APPROACH if len(approaches) > 1 else places[approaches[0]].name
        return Reading(measure, name, approaches, sign)
    place = places[-1].name if place is None else place
    row = named("place", place, rows | {WORST_APPROACH: -1})
    is_of_network = places[row].kind == "network"
    if is_of_network and measure in NOT_OF_THE_NETWORK:
        raise InputError(f"the whole network has no {measure}; name another place, or none")
    return Reading(measure, place, (row,), sign, is_of_network)


def _bound(text: str, places: list[Place]) -> Bound:
    with prefixed(f"bound {shown(text)}"):
        parts = _BOUND.fullmatch(text.strip()) if isinstance(text, str) else None
        if parts is None:
            raise InputError('write it as "spillback under 5 %" or "delay_mean at J under 30 s"')
        name, _, place = parts["subject"].strip().partition(" at ")
        measure = checked_measure(name)
        reading = reading_of(measure, _unquoted(place.strip()) or None, places)
        limit = read_amount(parts["amount"].strip(), measure)
        if measure == "delay_total" and not parts["amount"].strip().endswith("veh h"):
            raise InputError('give it with its unit, as in "40 veh h"')
        if measure in _SHARES and limit > 1:
            raise InputError(f'{measure} is a share; write it as "{limit:g} %"')
    return Bound(text.strip(), reading._replace(sign=1 if parts["upper"] else -1), limit)


def _unquoted(name: str) -> str:
    return name[1:-1] if name[:1] == name[-1:] and name[:1] in "\"'" else name
