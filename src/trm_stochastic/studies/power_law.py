"""Fit error = constant * scale^-order to errors that are themselves uncertain."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from trm_stochastic.arrays import Floats
from trm_stochastic.report.wording import plus_minus
from trm_stochastic.results.intervals import student

_FEWEST = 3
_WIDEST_MARGIN = 0.4


@dataclass(frozen=True)
class Order:
    """With its 95 % interval, fitted over `scales`."""

    value: float
    low: float
    high: float
    scales: tuple[float, ...]
    constant: float

    def __str__(self) -> str:
        return plus_minus(self.value, self.high - self.value)

    def error_at(self, scale: Floats | float) -> Floats:
        return self.constant * np.power(scale, -self.value)


def fitted_order(scales: Floats, squares: Floats, errors: Floats, groups: int) -> Order | None:
    """From squared errors with their standard errors. None if they cannot resolve an order.

    Scales at which the error is lost in the noise are left out. So are the smallest, while they
    keep the rest from lying on a line.
    """
    usable = np.flatnonzero((squares > 3 * errors) & (squares > 0))
    if len(usable) < _FEWEST:
        return None
    while True:
        order, misfit = slope(scales[usable], squares[usable], errors[usable], groups)
        if len(usable) == _FEWEST or chdtrc(len(usable) - 2, misfit) > 0.01:
            return order if order.high - order.value <= _WIDEST_MARGIN else None
        usable = usable[1:]


def slope(scales: Floats, squares: Floats, errors: Floats, groups: int) -> tuple[Order, float]:
    """By weighted least squares on the logarithms. Also returns chi squared."""
    x, y = np.log(scales), np.log(squares) / 2
    weights = 1 / np.maximum(errors / (2 * squares), 1e-6) ** 2
    x_mean, y_mean = np.average(x, weights=weights), np.average(y, weights=weights)
    spread = weights @ (x - x_mean) ** 2
    order = -float(weights @ ((x - x_mean) * (y - y_mean)) / spread)
    misfit = float(weights @ (y - y_mean + order * (x - x_mean)) ** 2)
    # Points that stray from the line by more than their errors widen the interval.
    margin = student(groups) * math.sqrt(max(1, misfit / max(len(x) - 2, 1)) / spread)
    constant = math.exp(y_mean + order * x_mean)
    return Order(order, order - margin, order + margin, tuple(scales.tolist()), constant), misfit
