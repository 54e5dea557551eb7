"""What the gaps on a ladder of scales say of the limit."""

import math
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from trm_stochastic.common.arguments import checked_choice
from trm_stochastic.common.arrays import Floats
from trm_stochastic.results.intervals import student
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.studies.power_law import Order, fitted_order, slope

if TYPE_CHECKING:
    import pandas as pd

Verdict = Literal["converges", "fails", "inconclusive"]

# Theory gives an order of 1/2 at the least, and a wandering shock shows 1/4 on the way there.
_STALLED = 0.2


class Rung(NamedTuple):
    """Mean squares over all cells and records, in jam densities, with their standard errors."""

    path: float  # one run less the ODE
    path_error: float
    bias: float  # the mean less the ODE, with the Monte Carlo floor taken out
    bias_error: float
    floor: float


@dataclass(frozen=True, eq=False, repr=False)
class Convergence:
    scenario: Scenario
    method: str
    seed: int
    replicas: int
    groups: int
    scales: Floats
    rungs: list[Rung]
    is_smooth: bool  # whether every flux is, so that the bias should have order 1
    tolerance: float

    @property
    def table(self) -> "pd.DataFrame":
        """Root mean squares as shares of the jam density, with 95 % intervals."""
        import pandas as pd

        columns = {"scale": self.scales}
        for name in ("path", "bias"):
            squares, errors = self._squares(name)
            for suffix, side in (("", 0), ("_low", -1), ("_high", 1)):
                columns[name + suffix] = np.sqrt(
                    np.maximum(squares + side * student(self.groups) * errors, 0)
                )
        return pd.DataFrame(columns | {"floor": np.sqrt([rung.floor for rung in self.rungs])})

    @property
    def path_order(self) -> Order | None:
        """None if the data cannot resolve it."""
        return fitted_order(self.scales, *self._squares("path"), self.groups)

    @property
    def bias_order(self) -> Order | None:
        return fitted_order(self.scales, *self._squares("bias"), self.groups)

    @property
    def late_order(self) -> Order | None:
        """Of the bias between the two largest scales, if it shows at both."""
        squares, errors = (each[-2:] for each in self._squares("bias"))
        return (
            slope(self.scales[-2:], squares, errors, self.groups)[0]
            if (squares > 3 * errors).all()
            else None
        )

    @property
    def verdict(self) -> Verdict:
        """It "fails" if the bias has stopped shrinking."""
        late, expected = self.late_order, 1.0 if self.is_smooth else 0.5
        if any(order and order.high < _STALLED for order in (late, self.bias_order)):
            return "fails"
        # Two noisy points are too little to cast doubt on the whole ladder.
        is_on_course = late is None or late.high - late.low > 0.7 or late.high > 0.75 * expected
        top, orders = self.rungs[-1], [each for each in (late, self.bias_order) if each]
        shrinks = any(each.low > _STALLED and each.high > 0.75 * expected for each in orders)
        # A bias that is lost in the noise speaks for the limit only if that noise is small.
        is_hidden = top.bias <= 3 * top.bias_error < self.tolerance**2 / 2
        return "converges" if is_hidden or (shrinks and is_on_course) else "inconclusive"

    def scale_needed(self, what: str = "bias") -> float | None:
        """From which the "bias", or one "path", is within the tolerance. None if unknown."""
        what = checked_choice("what", what, "bias", "path")
        table, order = self.table, self.bias_order if what == "bias" else self.path_order
        if self.verdict == "fails":
            return None
        # Where the error itself is lost in the noise, only its upper bound can vouch for a scale.
        errors = np.where(table[f"{what}_low"] > 0, table[what], table[f"{what}_high"])
        if not len(too_large := np.flatnonzero(errors > self.tolerance)):
            return float(self.scales[0])
        if (last := too_large[-1]) + 1 < len(errors):
            around = (
                np.log(np.maximum(errors[[last + 1, last]], 1e-300)),
                np.log(self.scales[[last + 1, last]]),
            )
            return math.exp(np.interp(math.log(self.tolerance), *around))
        if order is None or order.low < _STALLED:
            return None
        return math.pow(order.constant / self.tolerance, 1 / order.value)

    def summary(self) -> str:
        from trm_stochastic.studies.report.studies import describe_convergence

        return describe_convergence(self)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write convergence.csv and convergence.png. Returns the path of the figure."""
        from trm_stochastic import plot
        from trm_stochastic.studies.report.studies import save_study

        return save_study(
            Path(folder), "convergence", self.table, lambda ax: plot.convergence(self, ax=ax)
        )

    def __repr__(self) -> str:
        return f"<Convergence>\n{self.summary()}"

    def _squares(self, name: str) -> tuple[Floats, Floats]:
        squares, errors = (
            np.array([getattr(r, name + end) for r in self.rungs]) for end in ("", "_error")
        )
        return squares, errors
