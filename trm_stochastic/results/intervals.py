"""Confidence intervals over independent replicas."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, shown


class Estimate(NamedTuple):
    value: Any
    low: Any
    high: Any


def student(samples: int, confidence: float = 0.95) -> float:
    """The half-width of an interval, in standard errors."""
    from scipy.special import stdtrit

    return float(stdtrit(samples - 1, (1 + _checked(confidence)) / 2))


def standard_error(samples: Floats) -> float:
    """The standard error of the mean of two samples or more."""
    return float(samples.std(ddof=1)) / math.sqrt(len(samples))


def mean_interval(samples: Floats, confidence: float = 0.95) -> Estimate:
    """Student's interval for the mean. Its ends are NaN if there is only one sample."""
    mean = float(samples.mean())
    margin = math.nan
    if len(samples) > 1:
        margin = student(len(samples), confidence) * standard_error(samples)
    return Estimate(mean, mean - margin, mean + margin)


def share_interval(hits: Any, confidence: float = 0.95) -> Estimate:
    """Clopper and Pearson's interval along the first axis, which holds for rare events too."""
    from scipy.special import betaincinv

    trials, count = len(hits), np.sum(hits, axis=0)
    tail = (1 - _checked(confidence)) / 2
    low = np.where(count > 0, betaincinv(np.maximum(count, 1), trials - count + 1, tail), 0)
    high = betaincinv(count + 1, np.maximum(trials - count, 1), 1 - tail)
    return Estimate(count / trials, low[()], np.where(count < trials, high, 1)[()])


def jackknife(
    sums: list[Floats], statistic: Callable[..., Floats], confidence: float = 0.95
) -> Estimate:
    """The interval for a statistic of some sums, each of which has a row for every group."""
    groups, totals = len(sums[0]), [each.sum(axis=0) for each in sums]
    with np.errstate(divide="ignore", invalid="ignore"):
        value = statistic(*totals)
        changes = squares = 0 * value
        for group in range(groups):
            rest = (total - each[group] for total, each in zip(totals, sums, strict=True))
            change = statistic(*rest) - value
            changes, squares = changes + change, squares + change**2
    variance = np.maximum(squares / groups - (changes / groups) ** 2, 0) * (groups - 1)
    margin = student(groups, confidence) * np.sqrt(variance)
    return Estimate(value, value - margin, value + margin)


def _checked(confidence: float) -> float:
    if not isinstance(confidence, float) or not 0 < confidence < 1:
        raise InputError(f"confidence: must lie between 0 and 1, not {shown(confidence)}")
    return confidence
