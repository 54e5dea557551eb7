"""The measures of each alternative of a sweep, and their paired differences."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trm_stochastic.common.arrays import Floats
from trm_stochastic.results.descriptions import UNITS
from trm_stochastic.results.intervals import Estimate, mean_interval
from trm_stochastic.results.measures import MEASURES, estimate
from trm_stochastic.scenario.scenario import Scenario

MEAN_COLUMNS = ("mean", "low", "high")
DIFFERENCE_COLUMNS = ("difference", "difference_low", "difference_high")


class Alternative(NamedTuple):
    """One of the scenarios that a sweep compares.

    Attributes:
        name: Its label in the summary and the table.
        keys: The value of each varied key, and its name under "scenario" if several were given.
        scenario: The scenario with those values.
    """

    name: str
    keys: dict[str, Any]
    scenario: Scenario


@dataclass(frozen=True, eq=False, repr=False)
class SweepData:
    """The data of a `Sweep`, whose docstring describes each field."""

    alternatives: list[Alternative]
    values: list[dict[str, Floats]]
    method: str
    seed: int
    measure: str
    place: str

    @property
    def replicas(self) -> int:
        """The number of replicas that each alternative has run."""
        return len(self.values[0][self.place])

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each alternative, place and measure, with the columns of `figures`."""
        rows = []
        for number, (name, keys, _) in enumerate(self.alternatives):
            for place in self.values[number]:
                for measure in MEASURES:
                    figures = self.figures(number, place, measure)
                    if figures is not None:
                        labels = {"place": place, "measure": measure, "unit": UNITS[measure]}
                        rows.append({"alternative": name, **keys, **labels, **figures})
        return pd.DataFrame(rows)

    def figures(self, alternative: int, place: str, measure: str) -> dict[str, float] | None:
        """Estimate one measure of one alternative, and its difference from the first alternative.

        Args:
            alternative: The index of the alternative.
            place: "whole network", or the name of a light or an approach.
            measure: The name of a measure, such as "delay_mean".

        Returns:
            None where the measure does not apply. Otherwise, in SI units, the `mean` with its 95 %
            interval from `low` to `high`; the paired `difference` with `difference_low` and
            `difference_high`; and `variance_saved`, the share of the variance of that difference
            which pairing saves. The last four are NaN for the first alternative.

        Examples:
            >>> study = trm.sweep("lane-drop", {"scale": [1, 2]}, replicas=2, seed=1)
            >>> figures = study.figures(1, "whole network", "delay_mean")
            >>> figures["low"] < figures["mean"] < figures["high"]
            True
        """
        own = self._series(alternative, place, measure)
        mean = estimate(measure, own)
        if mean is None:
            return None
        base = self._series(0, place, measure)
        paired = ~np.isnan(own - base)
        own, base = own[paired], base[paired]
        difference = Estimate(math.nan, math.nan, math.nan)
        saved = math.nan
        if alternative and paired.any():
            difference = mean_interval(own - base)
            unpaired_variance = own.var() + base.var()
            if unpaired_variance:
                saved = 1 - (own - base).var() / unpaired_variance
        names = (*MEAN_COLUMNS, *DIFFERENCE_COLUMNS, "variance_saved")
        return dict(zip(names, (*mean, *difference, saved), strict=True))

    def _series(self, alternative: int, place: str, measure: str) -> Floats:
        """The value in each replica. It is NaN if this alternative has no such place."""
        missing = np.full((self.replicas, len(MEASURES)), np.nan)
        return self.values[alternative].get(place, missing)[:, MEASURES.index(measure)]
