"""The time that free vehicles take from the advance detectors to the stop bar.

Once a lane's queue has gone, its stop bar counts most often one travel time after an advance
detector has. No vehicle has to be recognised for that, so miscounts only lower the peak.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.convert.event_log.cycles import LONGEST_USED, Cycles, between, counts_between
from trm_stochastic.convert.event_log.detectors import Counts
from trm_stochastic.convert.event_log.estimate import Estimate, estimate_of, ratio, resampled

_STEP = 0.1
LAGS = np.arange(0, 40, _STEP)
_END_OF_QUEUE = 4.5  # a gap in one lane
_FIRST_VEHICLE = 3.0  # the delay after which that gap is looked for
_CLEAR_PEAK = 4.0  # standard deviations


@dataclass(frozen=True)
class Travel:
    time: Estimate | None  # if a peak stands out
    rates: Floats  # of stop-bar counts in a lane, at each of the LAGS after an advance count
    free_vehicles: int


def fit_travel(counts: Counts, cycles: Cycles) -> Travel:
    pairs, chances, free = np.zeros((len(cycles), len(LAGS))), np.zeros((len(cycles), len(LAGS))), 0
    for lane in counts.stop_bar:
        ends = np.minimum(cycles.amber, cycles.green + LONGEST_USED)
        starts = np.minimum(_ends_of_queues(lane, cycles), ends)
        free += int(counts_between(lane, starts, ends).sum())
        # The order of the detectors need not tell which of them share a lane.
        candidates = [_lagged(each, lane, starts, ends) for each in counts.advance]
        best = max(candidates, key=lambda each: _prominence(*np.sum(each, axis=1)).max())
        pairs, chances = pairs + best[0], chances + best[1]

    weights, narrow = resampled(len(cycles)), _kernel(1)
    rates = np.nan_to_num(ratio(weights @ pairs @ narrow, weights @ chances @ narrow))
    heights = _prominence(pairs.sum(axis=0), chances.sum(axis=0))
    if heights.max() < _CLEAR_PEAK:
        return Travel(None, rates[0] / _STEP, free)
    peak = LAGS[heights.argmax()]
    times = LAGS[np.where(np.abs(LAGS - peak) < 0.5 + 0.3 * peak, rates, -1).argmax(axis=1)]
    found = estimate_of(times.round(1), free)
    found = replace(found, low=found.low - _STEP / 2, high=found.high + _STEP / 2)
    return Travel(found, rates[0] / _STEP, free)


def _prominence(pairs: Floats, chances: Floats) -> Floats:
    """How far each lag stands out from those around it, as a sharp or a broad peak."""
    heights = np.zeros(len(LAGS))
    for breadth in (1, 2):
        peak, around = _kernel(breadth), _kernel(6 * breadth)
        usual = np.nan_to_num(ratio(pairs @ around, chances @ around))
        excess = pairs @ peak - usual * (chances @ peak)
        heights = np.maximum(heights, excess / np.sqrt(usual * (chances @ peak**2) + 1))
    return np.asarray(np.where((LAGS > 0.5) & (LAGS < 30), heights, 0))


@cache
def _kernel(breadth: float) -> Floats:
    """A column of weights for each lag. Longer trips scatter more."""
    width = breadth * (0.2 + 0.08 * LAGS)
    return np.asarray(np.exp(-0.5 * ((LAGS[:, None] - LAGS) / width) ** 2))


def _ends_of_queues(lane: Floats, cycles: Cycles) -> Floats:
    ends = []
    for green, amber in zip(cycles.green, cycles.amber, strict=True):
        start = green + _FIRST_VEHICLE
        times = np.concatenate([[start], between(lane, start, amber), [np.inf]])
        ends.append(times[np.argmax(np.diff(times) > _END_OF_QUEUE)] + _END_OF_QUEUE)
    return np.array(ends)


def _lagged(advance: Floats, lane: Floats, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """By cycle and lag: the pairs of counts, and the advance counts that could have had one."""
    edges = np.append(LAGS, LAGS[-1] + _STEP) - _STEP / 2
    pairs = []
    for start, end in zip(starts, ends, strict=True):
        lags = between(lane, start, end)[:, None] - between(advance, start - edges[-1], end)
        pairs.append(np.histogram(lags, edges)[0])
    chances = counts_between(advance, starts[:, None] - LAGS, ends[:, None] - LAGS)
    return np.array(pairs, float), chances.astype(float)
