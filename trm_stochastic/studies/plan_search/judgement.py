"""Hold the winner of a search against the given plan, on runs that the search has not seen."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.results.intervals import Estimate
from trm_stochastic.results.studies.sweep import DIFFERENCE_COLUMNS, MEAN_COLUMNS, SweepData
from trm_stochastic.studies.plan_search.goal import Bound, Goal, Reading

_UNKNOWN = Estimate(math.nan, math.nan, math.nan)


class Contrast(NamedTuple):
    """One reading under both plans."""

    reading: Reading
    given: Estimate
    found: Estimate
    difference: Estimate  # found less given

    @property
    def gain(self) -> Estimate:
        return self.difference.times(-self.reading.sign)


class Judgement:
    """Of a study whose two alternatives are the given plan and the found one."""

    def __init__(self, study: SweepData, goal: Goal) -> None:
        self.study, self.goal = study, goal
        self._values = [np.stack(list(own.values()), axis=1) for own in study.values]
        self._means = list(map(means_of, self._values))

    def contrast(self, reading: Reading) -> Contrast:
        """Each plan is read at the place at which it does worst."""
        values = [
            {reading.place: own[:, reading.worst(means)]}
            for own, means in zip(self._values, self._means, strict=True)
        ]
        study = self.study
        pair = SweepData(
            study.alternatives, values, study.method, study.seed, reading.measure, reading.place
        )
        given, found = (pair.figures(plan, reading.place, reading.measure) for plan in (0, 1))
        return Contrast(
            reading,
            _estimate(given, MEAN_COLUMNS),
            _estimate(found, MEAN_COLUMNS),
            _estimate(found, DIFFERENCE_COLUMNS),
        )

    def estimate(self, reading: Reading, is_found: bool) -> Estimate:
        contrast = self.contrast(reading)
        return contrast.found if is_found else contrast.given

    def worst_place(self, reading: Reading, is_found: bool) -> str:
        return list(self.study.values[is_found])[reading.worst(self._means[is_found])]

    def surely_breaks(self, bound: Bound, is_found: bool) -> bool:
        _, low, high = self.estimate(bound.reading, is_found)
        return bool(min(bound.excess(low), bound.excess(high)) > 0)

    @property
    def favours_the_found(self) -> bool:
        """Whether it comes nearer to bounds that the given plan breaks, or else surely gains."""
        given_miss, found_miss = map(self.goal.miss, self._means)
        bounds = self.goal.bounds
        breaks = any(self.surely_breaks(bound, is_found=True) for bound in bounds)
        is_surely_nearer = any(self.contrast(bound.reading).gain.low > 0 for bound in bounds)
        if found_miss < given_miss and (is_surely_nearer or not breaks):
            return True
        is_ruled_out = breaks and found_miss > given_miss
        return bool(self.contrast(self.goal.aim).gain.low > 0) and not is_ruled_out


def means_of(values: Floats) -> Floats:
    """Over the replicas in which a measure has a value."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Mean of empty slice")
        return np.asarray(np.nanmean(values, axis=0))


def _estimate(figures: dict[str, float] | None, columns: tuple[str, str, str]) -> Estimate:
    return _UNKNOWN if figures is None else Estimate(*(float(figures[name]) for name in columns))
