"""How the counts of the stop bar differ from those of the advance detectors.

At a *lull*, nobody passes the stop bar and nobody is due there, so all who have arrived are gone.
From one lull to the next, both sets of detectors should therefore count the same.
"""

from dataclasses import dataclass

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.convert.event_log.cycles import LONGEST_USED, Cycles, counts_between
from trm_stochastic.convert.event_log.estimate import Estimate, estimate_of, ratio, resampled

_QUEUE_UNDER_WAY = 7.0
_LEAST_CALM = 2.5  # on either side of a lull
_FEWEST_SPANS = 5
_MOST_IN_BOTH = 0.6  # beyond which differences are not those of rare and independent faults


@dataclass(frozen=True)
class Balance:
    """As shares of the advance counts, those that only they and that only the stop bar have."""

    advance_only: Estimate
    stop_bar_only: Estimate
    is_net: bool  # there were too few lulls to tell more than their difference


def lulls(due: Floats, passed: Floats, cycles: Cycles, travel_time: float) -> Floats:
    """The calmest moment of each green, or NaN if none is calm enough."""
    events = np.sort(np.concatenate([[-np.inf, np.inf], due, passed]))
    found = np.full(len(cycles), np.nan)
    for number, (green, amber) in enumerate(zip(cycles.green, cycles.amber, strict=True)):
        moments = np.arange(green + _QUEUE_UNDER_WAY, min(amber, green + LONGEST_USED), 0.25)
        following = np.searchsorted(events, moments)
        calm = np.minimum(moments - events[following - 1], events[following] - moments)
        if calm.max(initial=0) >= max(_LEAST_CALM, 0.3 * travel_time):
            found[number] = moments[calm.argmax()]
    return found


def _spans(cycles: Cycles, lull: Floats) -> tuple[Floats, Floats, bool]:
    """From each lull to the next. If those are too few, the cycles and True."""
    calm = np.flatnonzero(np.isfinite(lull))
    stretch = np.cumsum(np.append(0, cycles.last_red[1:] != cycles.red[:-1]))[calm]
    is_unbroken = stretch[:-1] == stretch[1:]
    starts, ends = lull[calm][:-1][is_unbroken], lull[calm][1:][is_unbroken]
    if len(starts) < _FEWEST_SPANS:
        return cycles.start, cycles.end, True
    return starts, ends, False


def net_gain(due: Floats, passed: Floats, cycles: Cycles, lull: Floats) -> float:
    """By what share the stop bar counts more."""
    starts, ends, _ = _spans(cycles, lull)
    arrived, left = (counts_between(times, starts, ends).sum() for times in (due, passed))
    return float(left / arrived - 1) if arrived else 0.0


def fit_balance(
    due: Floats, passed: Floats, cycles: Cycles, lull: Floats, *, in_pairs: bool = False
) -> Balance:
    """Each unmatched count adds 1 to the variance of the difference, and 1 or -1 to its mean.

    A slow vehicle is due in one span and passes in the next, which looks like two miscounts.
    Taking the spans `in_pairs` halves that.
    """
    starts, ends, is_net = _spans(cycles, lull)
    arrived = counts_between(due, starts, ends)
    excess = counts_between(passed, starts, ends) - arrived
    weights, vehicles = resampled(len(starts)), arrived.sum()
    net = ratio(weights @ excess, weights @ arrived)
    gross = np.abs(net)
    if not is_net:
        if in_pairs:
            arrived, excess = arrived + np.roll(arrived, 1), excess + np.roll(excess, 1)
        squares = (weights * (excess - net[:, None] * arrived) ** 2).sum(axis=1)
        freedom = 1 - (1 + in_pairs) / len(starts)
        gross = np.clip(ratio(squares / freedom, weights @ arrived), gross, gross + _MOST_IN_BOTH)
    advance_only, stop_bar_only = (gross - net) / 2, (gross + net) / 2
    return Balance(
        estimate_of(advance_only, vehicles), estimate_of(stop_bar_only, vehicles), is_net
    )
