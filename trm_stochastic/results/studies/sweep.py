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
from trm_stochastic.results.measures import MEASURES, PlaceValues
from trm_stochastic.scenario.scenario import Scenario

MEAN_COLUMNS = ("mean", "low", "high")
DIFFERENCE_COLUMNS = ("difference", "difference_low", "difference_high")
_CUT_OFF = ("delay_mean", "delay_p95", "delay_total", "stops_mean")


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

    @property
    def window(self) -> float:
        """The seconds that its measures cover."""
        return self.scenario.duration - self.scenario.warm_up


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
            place: "whole network", or the name of an approach, a turn, a junction or a road.
            measure: The name of a measure, such as "delay_mean".

        Returns:
            None where the measure does not apply. Otherwise, in SI units, the `mean` with its 95 %
            interval from `low` to `high`; the paired `difference` with `difference_low` and
            `difference_high`; and `variance_saved`, the share of the variance of that difference
            which pairing saves. The last four are NaN for the first alternative. If the
            `end_effect` alone could explain a difference, its interval is that much wider.

        Examples:
            >>> study = trm.sweep("lane-drop", {"scale": [1, 2]}, replicas=2, seed=1)
            >>> figures = study.figures(1, "whole network", "delay_mean")
            >>> figures["low"] < figures["mean"] < figures["high"]
            True
        """
        own, first = self._at(alternative, place), self._at(0, place)
        mean = own.estimate(measure)
        if mean is None:
            return None
        paired = ~np.isnan(own.of[measure] - first.of[measure])
        values, base = own.of[measure][paired], first.of[measure][paired]
        difference = Estimate(math.nan, math.nan, math.nan)
        saved = math.nan
        if alternative and paired.any():
            step = max(own.step(measure), first.step(measure))
            difference = mean_interval(values - base, step=step)
            value, low, high = difference
            effect = self.end_effect(alternative, place, measure)
            if 0 < low <= effect or 0 < -high <= effect:
                difference = Estimate(value, low - effect, high + effect)
            unpaired_variance = values.var() + base.var()
            if unpaired_variance:
                saved = 1 - (values - base).var() / unpaired_variance
        names = (*MEAN_COLUMNS, *DIFFERENCE_COLUMNS, "variance_saved")
        return dict(zip(names, (*mean, *difference, saved), strict=True))

    def end_effect(self, alternative: int, place: str, measure: str) -> float:
        """Estimate how much of a difference in delay is due to where in a cycle the runs end.

        A run that ends at red cuts off more of its last vehicles' delay than one that ends at
        green. The vehicles that leave are cut off nowhere, so their delay shows how much.

        Args:
            alternative: The index of the alternative.
            place: The name of the place.
            measure: The name of a measure.

        Returns:
            The amount in SI units, which is 0 for a measure that the end does not cut off.

        Examples:
            >>> study = trm.sweep("lane-drop", {"scale": [1, 2]}, replicas=2, seed=1)
            >>> study.end_effect(1, "whole network", "delay_mean")
            0.0
        """
        if measure not in _CUT_OFF or not self._cycle_share:
            return 0.0
        own, first = self._at(alternative, place), self._at(0, place)
        cut_off = [
            _mean(each.of["delay_finished"] - each.of["delay_mean"]) for each in (own, first)
        ]
        # More than the delay of one cycle's vehicles is no matter of the end, but a growing queue.
        most = self._cycle_share * min(_mean(each.of["delay_mean"]) for each in (own, first))
        seconds = max(min(abs(cut_off[0] - cut_off[1]), most), 0.0)
        if measure in ("delay_mean", "delay_p95") or not seconds:
            return seconds
        return seconds * _mean(first.of[measure]) / _mean(first.of["delay_mean"])

    @cached_property
    def _cycle_share(self) -> float:
        """The longest planned cycle, as a share of its window."""
        shares = [0.0]
        for each in self.alternatives:
            cycles = [light.cycle for light in each.scenario.lights]
            cycles += [signal.cycle for signal in each.scenario.signals]
            shares += [cycle / each.window for cycle in cycles if cycle < each.window]
        return max(shares)

    def _at(self, alternative: int, place: str) -> PlaceValues:
        """They are NaN if this alternative has no such place."""
        values = self.values[alternative].get(place)
        if values is None:
            values = np.full((self.replicas, len(MEASURES)), np.nan)
        return PlaceValues(
            dict(zip(MEASURES, values.T, strict=True)), self.alternatives[alternative].window
        )


def _mean(values: Floats) -> float:
    """Of those that are known, or 0."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else 0.0
