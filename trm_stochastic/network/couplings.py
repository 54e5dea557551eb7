"""Rates that read more cells than their sender and their receiver."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints


class Coupling(NamedTuple):
    """Multiplies the two-cell law of some reactions by a factor that depends on any road cells.

    The factor lies between 0 and 1. So the two-cell law still bounds the rate, which keeps every
    count within its cell and thinning exact, and the factor need not be monotone. A reaction
    belongs to one coupling at most.
    """

    reactions: Ints
    cells: Ints  # a row for each argument of the formula, and a column for each reaction
    formula: Callable[..., Floats]  # of densities, whose last axis runs over the reactions

    def factor(self, densities: Floats) -> Floats:
        """The first axis of `densities` runs over the arguments of the formula."""
        return np.clip(self.formula(*densities), 0, 1)

    def factor_at_counts(self, counts: Ints, units_per_density: Floats) -> Floats:
        """From counts by argument, case and reaction to factors by case and reaction."""
        return self.factor(counts / units_per_density[self.cells][:, None])
