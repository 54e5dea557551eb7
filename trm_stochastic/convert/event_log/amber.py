"""How far vehicles go on into the amber, and how many pass on red."""

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats
from trm_stochastic.convert.event_log.cycles import Cycles, counts_between
from trm_stochastic.convert.event_log.estimate import Estimate, estimate_of, ratio, resampled

_LAST_OF_GREEN = 4.0
_FEWEST_DUE = 5


def fit_amber_used(
    due: Floats, passed: Floats, cycles: Cycles, is_cleared: Bools
) -> Estimate | None:
    """The part of the amber in which a green would have passed as many as the whole amber did.

    Where the queue has cleared, a green would pass those who are due. Elsewhere it would keep up
    its last flow. None says that next to nobody met an amber.
    """
    spans = np.arange(0, np.median(cycles.red - cycles.amber) + 0.051, 0.05)
    amber = cycles.amber[:, None]
    seen = counts_between(passed, cycles.start, cycles.end).sum()
    per_arrival = seen / max(counts_between(due, cycles.start, cycles.end).sum(), 1)
    last = np.minimum(_LAST_OF_GREEN, (cycles.amber - cycles.green) / 2)
    flow = counts_between(passed, cycles.amber - last, cycles.amber) / last
    would_pass = np.where(
        is_cleared[:, None],
        per_arrival * counts_between(due, amber, amber + spans),
        flow[:, None] * spans,
    )
    if would_pass[:, -1].sum() < _FEWEST_DUE:
        return None
    did_pass = counts_between(passed, cycles.amber, cycles.end)
    weights = resampled(len(cycles))
    too_few = (weights @ would_pass < (weights @ did_pass)[:, None]).sum(axis=1)
    return estimate_of(spans[too_few.clip(max=len(spans) - 1)], did_pass.sum())


def fit_on_red(due: Floats, passed: Floats, cycles: Cycles, amber_used: float) -> Estimate:
    """The share of the vehicles that meet a red which do not wait for the green."""
    met = counts_between(due, cycles.last_amber + amber_used, cycles.green)
    went = counts_between(passed, cycles.start, cycles.green)
    weights = resampled(len(cycles))
    shares = np.nan_to_num(ratio(weights @ went, weights @ met)).clip(max=1)
    return estimate_of(shares, went.sum())
