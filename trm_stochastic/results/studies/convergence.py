"""What the gaps at a series of scales say of the limit."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from trm_stochastic.common.arguments import checked_choice
from trm_stochastic.common.arrays import Floats
from trm_stochastic.results.intervals import student
from trm_stochastic.results.studies.power_law import Order, are_resolved, fitted_order, power_fit
from trm_stochastic.scenario.scenario import Scenario

# Theory gives an order of 1/2 at the least, and a wandering shock shows 1/4 on the way there.
_STALLED = 0.2
_FURTHEST_EXTRAPOLATION = 1000


class Rung(NamedTuple):
    """The gaps to the ODE at one scale, as mean squares over all cells and recording times.

    Densities are taken as shares of the jam density.

    Attributes:
        path: The squared gap of a single run.
        path_error: The standard error of `path`.
        bias: The squared gap of the mean of the runs, with `floor` taken out.
        bias_error: The standard error of `bias`.
        floor: The squared Monte Carlo error of that mean.
    """

    path: float
    path_error: float
    bias: float
    bias_error: float
    floor: float


@dataclass(frozen=True, eq=False, repr=False)
class ConvergenceData:
    """The data of a `Convergence`, whose docstring describes each field."""

    scenario: Scenario
    method: str
    seed: int
    replicas: int
    groups: int
    scales: Floats
    rungs: list[Rung]
    is_smooth: bool
    tolerance: float
    far_scale: float | None = None
    far_rung: Rung | None = None

    @property
    def table(self) -> pd.DataFrame:
        """A row for each `scale`, with its gaps as root mean squares in shares of the jam density.

        `path` is the gap of one run, and `bias` that of the mean with the Monte Carlo `floor` taken
        out. The columns that end in `_low` and `_high` give their 95 % intervals.
        """
        columns = {"scale": self.scales}
        for name in ("path", "bias"):
            squares, errors = self._squares_and_errors(name)
            margin = student(self.groups) * errors
            for suffix, shift in (("", 0), ("_low", -margin), ("_high", margin)):
                columns[name + suffix] = np.sqrt(np.maximum(squares + shift, 0))
        columns["floor"] = np.sqrt([rung.floor for rung in self.rungs])
        return pd.DataFrame(columns)

    @property
    def path_order(self) -> Order | None:
        """The order with which the gap of one run shrinks. Theory gives 1/2.

        It is None unless the gap is three standard errors clear of 0 at three scales, and the
        order is known to within 0.4.
        """
        return fitted_order(self.scales, *self._squares_and_errors("path"), self.groups)

    @property
    def bias_order(self) -> Order | None:
        """The order with which the bias shrinks, or None as for `path_order`.

        Theory gives 1, or 1/2 where the flow sits on a kink of the flux.
        """
        return fitted_order(self.scales, *self._squares_and_errors("bias"), self.groups)

    @property
    def late_order(self) -> Order | None:
        """The order of the bias between the two largest scales, or None unless it shows at both."""
        squares, errors = self._squares_and_errors("bias")
        if not are_resolved(squares, errors)[-2:].all():
            return None
        order, _ = power_fit(self.scales[-2:], squares[-2:], errors[-2:], self.groups)
        return order

    @property
    def is_stalled(self) -> bool:
        """Whether the order of the bias is surely below 0.2, overall or at the largest scales."""
        return any(order and order.high < _STALLED for order in (self.late_order, self.bias_order))

    @property
    def verdict(self) -> Literal["converges", "fails", "inconclusive"]:
        """Whether the runs approach this ODE.

        It is "fails" if the bias `is_stalled`, and over half of it is still there at the
        `far_scale`. It is "converges" if the order fits the theory, or if the bias at the largest
        scale is lost in noise that lies well within the tolerance. Otherwise it is "inconclusive",
        which scales that are too low can cause for a true limit.
        """
        if self.is_stalled:
            far, top = self.far_rung, self.rungs[-1]
            stays = far is not None and far.bias - 3 * far.bias_error > top.bias / 4
            return "fails" if stays else "inconclusive"
        late = self.late_order
        orders = [order for order in (late, self.bias_order) if order]
        near_theory = 0.75 * (1.0 if self.is_smooth else 0.5)
        shrinks = any(order.low > _STALLED and order.high > near_theory for order in orders)
        # Two noisy points are too little to cast doubt on all the scales.
        is_on_course = late is None or late.high - late.low > 0.7 or late.high > near_theory
        # A bias that is lost in the noise speaks for the limit only if that noise is small.
        top = self.rungs[-1]
        is_hidden = top.bias <= 3 * top.bias_error < self.tolerance**2 / 2
        return "converges" if is_hidden or (shrinks and is_on_course) else "inconclusive"

    def scale_needed(self, what: str = "bias") -> float | None:
        """Find the scale from which a gap to the ODE is within the tolerance.

        Args:
            what: "bias" for the gap of the mean, or "path" for that of a single run.

        Returns:
            The scale, or None if the runs cannot tell. It is never below the smallest scale that
            was run. Above the largest, it is extrapolated from there with the order of the
            theory, by a factor of 1,000 at the most, and only if the gap is already shrinking.

        Examples:
            >>> shorter = {"duration": "1 min"}
            >>> study = trm.converge("ring", [1, 2, 4], 8, 1, tolerance=0.5, overrides=shorter)
            >>> study.scale_needed("path")
            1.0
        """
        what = checked_choice("what", what, "bias", "path")
        if self.verdict == "fails":
            return None
        table = self.table
        # Where the gap itself is lost in the noise, only its upper bound can vouch for a scale.
        gaps = np.where(table[f"{what}_low"] > 0, table[what], table[f"{what}_high"])
        too_large = np.flatnonzero(gaps > self.tolerance)
        if not len(too_large):
            return float(self.scales[0])
        last = too_large[-1]
        if last + 1 < len(gaps):
            around = [last + 1, last]
            log_gaps = np.log(np.maximum(gaps[around], 1e-300))
            log_scales = np.log(self.scales[around])
            return math.exp(np.interp(math.log(self.tolerance), log_gaps, log_scales))
        order = self.bias_order if what == "bias" else self.path_order
        if order is None or order.low < _STALLED or self.is_stalled:
            return None
        # A fit is bent by the small scales, so it only chooses between the orders of the theory.
        theory = 1.0 if what == "bias" and self.is_smooth and order.high > 0.75 else 0.5
        factor = math.pow(table[what].iloc[-1] / self.tolerance, 1 / theory)
        return float(self.scales[-1] * factor) if 1 <= factor <= _FURTHEST_EXTRAPOLATION else None

    def _squares_and_errors(self, name: str) -> tuple[Floats, Floats]:
        squares = [getattr(rung, name) for rung in self.rungs]
        errors = [getattr(rung, f"{name}_error") for rung in self.rungs]
        return np.array(squares), np.array(errors)
