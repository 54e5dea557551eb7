"""How a queue leaves: its headways, the time that it loses in starting, and what is miscounted."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.stats import gamma

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.wording import counted
from trm_stochastic.convert.event_log.cycles import Cycles, between, counts_between
from trm_stochastic.convert.event_log.detectors import DOUBLE_COUNT
from trm_stochastic.convert.event_log.estimate import (
    Estimate,
    estimate_of,
    ratio,
    redrawn,
    resampled,
)
from trm_stochastic.convert.event_log.lanes import shares_of_arrivals

# The places in a queue from which headways count as saturated, in the order of choice.
_FIRST_SATURATED = (5, 4, 3)
_ENOUGH_HEADWAYS, _FEWEST_HEADWAYS, _FEWEST_GREENS = 60, 15, 4
_LONGEST_HEADWAY = 3.2  # in median headways, which leaves room for one missed vehicle
_LONGEST_START, _LONGEST_AT_FIRST = 10.0, 8.0
_CAUTION = 1.0  # standard deviations of the arrivals in a lane
_LEAST_VARIATION, _MOST_MISSED = 0.02, 0.3


@dataclass(frozen=True)
class Queued:
    """An entry for each vehicle that surely left from a queue."""

    cycle: Ints
    place: Ints  # in its lane, from 1
    time: Floats  # since the start of green
    headway: Floats
    counts: Ints  # that the stop bar gave for it


@dataclass(frozen=True)
class Discharge:
    headway: Estimate
    variation: Estimate
    start_up: Estimate
    missed: Estimate  # the share of the vehicles that the stop bar does not count
    doubled: Estimate  # the share that it counts twice
    counted_headway: float  # the mean time between two counts
    first_saturated: int
    queued: Queued

    @property
    def noise(self) -> float:
        """The variance that the stop bar's own faults add with each vehicle."""
        return self.missed.value + self.doubled.value


def fit_discharge(
    dues: list[Floats],
    lanes: list[Floats],
    cycles: Cycles,
    amber_used: float,
    advance_only: Estimate,
    rarely_clears: bool,
) -> Discharge:
    find = partial(_queued, dues, lanes, cycles, amber_used, rarely_clears)
    generous = find(_LONGEST_AT_FIRST)
    later = generous.headway[generous.place > 1]
    queued = find(_LONGEST_HEADWAY * float(np.median(later))) if len(later) else generous
    first = next(
        (each for each in _FIRST_SATURATED if np.sum(queued.place >= each) >= _ENOUGH_HEADWAYS),
        _FIRST_SATURATED[-1],
    )
    is_saturated = queued.place >= first
    cycle, headways = queued.cycle[is_saturated], queued.headway[is_saturated]
    if len(headways) < _FEWEST_HEADWAYS or len(set(cycle)) < _FEWEST_GREENS:
        raise InputError(
            f"there are too few queues to fit: the {counted(len(cycles), 'green')} show "
            f"{counted(len(set(cycle)), 'queue')} of over two vehicles in a lane, with "
            f"{counted(len(headways), 'headway')} behind those two, and the fit needs "
            f"{_FEWEST_GREENS} and {_FEWEST_HEADWAYS}; use a longer or a busier time"
        )

    weights = resampled(len(cycles))

    def total(cycle: Ints, values: Floats | Ints | None = None) -> Floats:
        return weights @ np.bincount(cycle, values, len(cycles))

    values, index = np.unique(headways.round(1), return_inverse=True)
    tally = np.zeros((len(cycles), len(values)))
    np.add.at(tally, (cycle, index), 1)
    # The stop bar cannot miss more vehicles than it lacks of the advance counts.
    most_missed = redrawn(advance_only).clip(0, _MOST_MISSED)
    headway, variation, missed = _without_missed(values, weights @ tally, most_missed)
    counted_headway = ratio(total(cycle, headways), total(cycle, queued.counts[is_saturated]))
    doubled = ratio(total(queued.cycle, queued.counts - 1), total(queued.cycle))

    is_starting = queued.place < first
    starting = queued.cycle[is_starting]
    lost = np.zeros(len(weights))
    for place in range(1, first):
        is_there = queued.place[is_starting] == place
        there = starting[is_there]
        mean = ratio(total(there, queued.headway[is_starting][is_there]), total(there))
        lost += mean - counted_headway * (1 + doubled)
    return Discharge(
        estimate_of(headway, len(headways)),
        estimate_of(variation, len(headways)),
        estimate_of(lost, np.sum(queued.place == first - 1)),
        estimate_of(missed, len(headways)),
        estimate_of(doubled, len(queued.place)),
        float(counted_headway[0]),
        first,
        queued,
    )


def _queued(
    dues: list[Floats],
    lanes: list[Floats],
    cycles: Cycles,
    amber_used: float,
    rarely_clears: bool,
    longest: float,
) -> Queued:
    """A vehicle is queued if the arrivals show that it was there when the one before it left.

    So its own headway has no say in that, unless it is so long that the lane must have run empty.
    The arrivals of a cycle do not show a queue that is left over. So where queues rarely clear, a
    lane that has no such headway in a whole green counts as queued too.
    """
    last_end, ends = cycles.last_amber + amber_used, cycles.amber + amber_used
    rows = []
    for lane in lanes:
        shares, spread = shares_of_arrivals(dues, lane, cycles, amber_used)
        for number, (green, end) in enumerate(zip(cycles.green, ends, strict=True)):
            times = between(lane, green, end)
            firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) >= DOUBLE_COUNT)
            counts, times = np.diff(firsts, append=len(times)), times[firsts]
            before = np.append(green, times[:-1])[: len(times)]
            places = np.arange(1, len(times) + 1)
            goes_on = times - before <= np.where(places == 1, _LONGEST_START, longest)
            come = shares @ [counts_between(each, last_end[number], before + 1) for each in dues]
            is_queued = places <= come - _CAUTION * np.sqrt(spread * come) + 0.5
            if rarely_clears and goes_on.all() and np.any(times > end - longest):
                is_queued[:] = True
            # Near the end of the green, only a short headway would be seen whole.
            is_queued &= np.logical_and.accumulate(goes_on) & (before + 0.7 * longest <= end)
            columns = (np.full(len(times), number), places, times - green, times - before, counts)
            rows.append(np.array(columns)[:, is_queued])
    cycle, place, time, headway, counts = np.hstack(rows)
    return Queued(cycle.astype(int), place.astype(int), time, headway, counts.astype(int))


def _without_missed(
    values: Floats, tallies: Floats, most_missed: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each row of tallies, the mean, the variation and the missed share of gamma headways.

    A missed vehicle makes one headway of two. Expectation and maximisation tell those apart.
    """
    number = tallies.sum(axis=1)
    is_two = most_missed[:, None] * (values > 1.5 * np.median(values))
    for _ in range(40):
        missed = ratio((tallies * is_two).sum(axis=1), number).clip(max=most_missed)
        mean = ratio(tallies @ values, number * (1 + missed))
        in_means = values / mean[:, None]
        squares = (1 - is_two) * (in_means - 1) ** 2 + is_two * (in_means - 2) ** 2 / 2
        variance = ratio((tallies * squares).sum(axis=1), number).clip(_LEAST_VARIATION**2)[:, None]
        one, two = (gamma.logpdf(in_means, each / variance, scale=variance) for each in (1, 2))
        odds = (missed / (1 - missed))[:, None] * np.exp((two - one).clip(max=50))
        is_two = odds / (1 + odds)
    return mean, np.sqrt(variance[:, 0]), missed / (1 + missed)
