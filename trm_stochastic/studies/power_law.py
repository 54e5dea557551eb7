"""Fit error = constant * scale^-order to errors that are themselves uncertain."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.wording import plus_minus
from trm_stochastic.results.intervals import student

_FEWEST, _ROUNDS = 3, 20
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

    It must show at three scales or more. The smallest are left out while they keep the rest from
    lying on a line.
    """
    while (shows := squares > 3 * errors).sum() >= _FEWEST:
        order, misfit = slope(scales, squares, errors, groups)
        if shows[1:].sum() < _FEWEST or chdtrc(len(scales) - 2, misfit) > 0.01:
            return order if order.high - order.value <= _WIDEST_MARGIN else None
        scales, squares, errors = scales[1:], squares[1:], errors[1:]
    return None


def slope(scales: Floats, squares: Floats, errors: Floats, groups: int) -> tuple[Order, float]:
    """By least squares on the squares themselves, with chi squared.

    Their logarithms would favour the points that chance has raised, and leave out the rest.
    """
    x, shows = np.log(scales), squares > 3 * errors
    errors = np.maximum(errors, 1e-6 * np.abs(squares) + 1e-300)
    line = np.polyfit(x[shows], np.log(squares[shows]), 1)
    for _ in range(_ROUNDS):
        fitted = np.exp(np.polyval(line, x))
        design, misses = (fitted / errors)[:, None] * np.vander(x, 2), (squares - fitted) / errors
        line += np.linalg.lstsq(design, misses)[0].clip(-1, 1)
    misfit, order = float(misses @ misses), -float(line[0]) / 2
    # Points that stray from the line by more than their errors widen the interval.
    variance = np.linalg.pinv(design.T @ design)[0, 0] * max(1, misfit / max(len(x) - 2, 1))
    margin, constant = student(groups) * math.sqrt(variance) / 2, math.exp(line[1] / 2)
    return Order(order, order - margin, order + margin, tuple(scales.tolist()), constant), misfit
