"""Which lane at the stop bar each arrival queues in."""

import numpy as np
from scipy.optimize import nnls

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.convert.event_log.cycles import Cycles, counts_between

_NOTABLE_SHARE = 0.1  # a smaller one may be the noise of the fit
_LEAST_SHARE = 1e-6  # so that every arrival has a lane


def shares_of_arrivals(
    dues: list[Floats], lane: Floats, cycles: Cycles, amber_used: float
) -> tuple[Floats, float]:
    """What a lane gets of each advance detector's counts, and the variance of that per vehicle."""
    span = (cycles.last_amber + amber_used, cycles.amber + amber_used)
    arrived = np.column_stack([counts_between(each, *span) for each in dues])
    passed = counts_between(lane, cycles.start, cycles.end)
    shares, misfit = nnls(arrived.astype(float), passed.astype(float))
    return shares, misfit**2 / max(passed.sum(), 1)


def lanes_taken(
    dues: list[Floats], lanes: list[Floats], cycles: Cycles, amber_used: float
) -> list[Ints]:
    """For each count of each advance detector, its lane. They take turns by their shares."""
    shares = np.array([shares_of_arrivals(dues, lane, cycles, amber_used)[0] for lane in lanes])
    shares[shares < _NOTABLE_SHARE * shares.sum(axis=0)] = 0
    shares = (shares + _LEAST_SHARE) / (shares + _LEAST_SHARE).sum(axis=0)
    taken = []
    for due, own in zip(dues, shares.T, strict=True):
        # A lane's turns come evenly, one in every 1 / share arrivals.
        turns = (np.arange(len(due)) + 0.5) / own[:, None]
        taken.append(np.argsort(turns.ravel(), kind="stable")[: len(due)] // max(len(due), 1))
    return taken
