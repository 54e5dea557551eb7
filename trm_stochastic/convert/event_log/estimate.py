"""A fitted quantity, and its interval from drawing the cycles of the log again."""

from dataclasses import dataclass

import numpy as np

from trm_stochastic.common.arrays import Floats

_RESAMPLES = 400


@dataclass(frozen=True)
class Estimate:
    """A quantity that was fitted to an event log, in SI units.

    Attributes:
        value: The estimate.
        low: The lower end of its 95 % confidence interval, or NaN if it was given or assumed.
        high: The upper end of that interval.
        count: The number of headways, vehicles or greens on which it rests.
    """

    value: float
    low: float = np.nan
    high: float = np.nan
    count: int = 0


def resampled(cycles: int) -> Floats:
    """Rows of weights for the cycles. The first is the log as it is, and each other a new draw."""
    # The seed is fixed, so that one log always gives one fit.
    draws = np.random.default_rng(0).multinomial(cycles, np.full(cycles, 1 / cycles), _RESAMPLES)
    return np.vstack([np.ones(cycles), draws])


def estimate_of(values: Floats, count: float) -> Estimate:
    """`values` has one for each row of `resampled`."""
    value, others = float(values[0]), values[np.isfinite(values)]
    low, high = np.quantile(others, [0.025, 0.975]).tolist()
    return Estimate(value, min(low, value), max(high, value), int(count))


def redrawn(estimate: Estimate) -> Floats:
    """A value for each row of `resampled`, so that its doubt carries over to another estimate."""
    error = (estimate.high - estimate.low) / 3.92
    return np.append(
        estimate.value, np.random.default_rng(1).normal(estimate.value, error, _RESAMPLES)
    )


def ratio(above: Floats, below: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    above, below = np.broadcast_arrays(above, below)
    return np.asarray(np.divide(above, below, out=np.full(above.shape, np.nan), where=below > 0))
