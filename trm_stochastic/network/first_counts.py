"""The law of the counts at time 0."""

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.network.network import Network


def first_counts(network: Network) -> tuple[Ints, Floats]:
    """Each count is binomial, with these trials and this chance. A rounded count has chance 1."""
    expected = np.minimum(network.cells.initial_density * network.units_per_density, network.places)
    trials, chance = np.zeros(len(expected), np.int64), np.ones(len(expected))
    for index in np.bincount(network.cells.road, expected).nonzero()[0].tolist():
        cells = network.cells_of(index)
        if network.roads[index].initial == "binomial":
            trials[cells] = network.places[cells]
            chance[cells] = expected[cells] / network.places[cells]
        else:
            trials[cells] = _rounded_keeping_total(expected[cells])
    return trials, chance


def _rounded_keeping_total(expected: Floats) -> Ints:
    # Whole parts stay out of the running sum, so its rounding error cannot overfill a cell.
    whole, fraction = np.divmod(np.round(expected, 9), 1)
    carried = np.diff(np.floor(np.cumsum(fraction) + 0.5 + 1e-9), prepend=0)
    return np.asarray(whole + carried, np.int64)
