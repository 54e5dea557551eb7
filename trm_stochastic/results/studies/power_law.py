"""Fit error = constant * scale^-order to errors that are themselves uncertain."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from trm_stochastic.common.arrays import Bools, Floats
from trm_stochastic.common.wording import plus_minus
from trm_stochastic.results.intervals import student

_FEWEST_SCALES = 3
_ROUNDS = 20
_WIDEST_MARGIN = 0.4


@dataclass(frozen=True)
class Order:
    """The power of the scale with which an error shrinks: error = constant / scale^value.

    Attributes:
        value: The fitted order.
        low: The lower end of its 95 % interval.
        high: The upper end of that interval.
        scales: The scales that the fit used.
        constant: The fitted error at scale 1, as a share of the jam density.
    """

    value: float
    low: float
    high: float
    scales: tuple[float, ...]
    constant: float

    def __str__(self) -> str:
        return plus_minus(self.value, self.high - self.value)

    def error_at(self, scale: Floats | float) -> Floats:
        """Compute the error that the fit predicts.

        Args:
            scale: A scale, or an array of them.

        Returns:
            The error at each scale, as a share of the jam density.
        """
        return self.constant * np.power(scale, -self.value)


def are_resolved(squares: Floats, errors: Floats) -> Bools:
    """Whether each squared error stands three of its standard errors clear of 0."""
    return squares > 3 * errors


def fitted_order(scales: Floats, squares: Floats, errors: Floats, groups: int) -> Order | None:
    """Fit squared errors with their standard errors, or return None if they are too noisy.

    The smallest scales are left out while they keep the rest from lying on a line.
    """
    while are_resolved(squares, errors).sum() >= _FEWEST_SCALES:
        order, misfit = power_fit(scales, squares, errors, groups)
        is_straight = chdtrc(len(scales) - 2, misfit) > 0.01
        if is_straight or are_resolved(squares, errors)[1:].sum() < _FEWEST_SCALES:
            return order if order.high - order.value <= _WIDEST_MARGIN else None
        scales, squares, errors = scales[1:], squares[1:], errors[1:]
    return None


def power_fit(scales: Floats, squares: Floats, errors: Floats, groups: int) -> tuple[Order, float]:
    """Return the order and chi squared, by least squares on the squares themselves.

    Their logarithms would favour the points that chance has raised, and leave out the rest.
    """
    x = np.log(scales)
    resolved = are_resolved(squares, errors)
    errors = np.maximum(errors, 1e-6 * np.abs(squares) + 1e-300)
    line = np.polyfit(x[resolved], np.log(squares[resolved]), deg=1)
    for _ in range(_ROUNDS):
        fitted = np.exp(np.polyval(line, x))
        design = (fitted / errors)[:, None] * np.vander(x, 2)
        misses = (squares - fitted) / errors
        line += np.linalg.lstsq(design, misses)[0].clip(-1, 1)
    misfit = float(misses @ misses)
    # Points that stray from the line by more than their errors widen the interval.
    variance = np.linalg.pinv(design.T @ design)[0, 0] * max(1, misfit / max(len(x) - 2, 1))
    margin = student(groups) * math.sqrt(variance) / 2
    order = -float(line[0]) / 2
    constant = math.exp(line[1] / 2)
    return Order(order, order - margin, order + margin, tuple(scales.tolist()), constant), misfit
