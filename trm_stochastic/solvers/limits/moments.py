"""One step of the covariance and of the shift of the mean, with the coefficients held fixed.

Both equations are then linear, so the classical Runge-Kutta step takes Horner's form. Only the
upper triangle of the covariance is computed, and the Jacobian is three bands and a few entries.
"""

from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups, Ints
from trm_stochastic.network.network import OUTSIDE, Network
from trm_stochastic.solvers.jit import compiled_for, entry_point, inlined
from trm_stochastic.solvers.limits.drift import Drift
from trm_stochastic.solvers.limits.expansion import Expansion

# Keeps far-off covariances from decaying into subnormal numbers, which are slow.
_FLOOR = 1e-150


class Moments(NamedTuple):
    upper: Floats  # entry i + 1, j + 1 is the covariance of i <= j; the margin is 0
    shift: Floats

    @property
    def variance(self) -> Floats:
        return self.upper.diagonal()[1:-1]

    def covariance(self, size: int) -> Floats:
        upper = np.triu(self.upper[1 : size + 1, 1 : size + 1])
        return upper + np.triu(upper, 1).T

    def variance_of_sum(self, members: Ints, weights: Floats) -> float:
        vector = np.zeros(len(self.upper))
        vector[members + 1] = weights
        own = vector**2 @ self.upper.diagonal()
        if len(members) < 2:
            return float(own)
        # Below the diagonal, only the entries next to it are ever written.
        below = (vector[1:] * vector[:-1]) @ self.upper.diagonal(-1)
        return float(2 * (np.einsum("ij,j", self.upper, vector) @ vector - below) - own)


class _Structure(NamedTuple):
    touched: Groups  # for each reaction, the components that it changes
    amounts: Floats  # by how much
    sides: Ints  # side, reaction


class Stepper:
    """The covariance spans the cells and the counters. The shift spans the whole state."""

    def __init__(self, network: Network, drift: Drift) -> None:
        effect = drift.effect.tocsc()
        touched = Groups(effect.indptr.astype(np.int64), effect.indices.astype(np.int64))
        self._structure = _Structure(touched, effect.data, network.reads)
        self._size = drift.cell_count + network.gauges.counted_reactions.size
        self._states = effect.shape[0]
        self._per_metre = 1 / network.cells.length
        self._scratch, self._next = self._blank(), self._blank()
        self._bands = np.zeros((3, self._size + 2))

    def first(self, variance: Floats, shift: Floats) -> Moments:
        moments = self._blank()._replace(shift=shift)
        np.fill_diagonal(moments.upper[1 : len(variance) + 1, 1:], variance)
        return moments

    def pace(self, expansion: Expansion) -> float:
        """The fastest rate at which a cell forgets a disturbance."""
        bins = self._structure.sides.ravel() + 1
        slopes = np.bincount(bins, np.abs(expansion.slopes).ravel(), len(self._per_metre) + 1)
        return float(np.max(slopes[1:] * self._per_metre))

    def __call__(
        self, start: Moments, expansion: Expansion, noise: Floats, push: Floats, step: float
    ) -> Moments:
        """The moments after the step. The next call overwrites them, unless they are kept."""
        coefficients = expansion.slopes, expansion.curvatures, noise, push
        arguments = (
            self._structure,
            coefficients,
            self._bands,
            start,
            self._scratch,
            self._next,
            step,
        )
        compiled_for(_step, *arguments)(*arguments)
        return self._next

    def keep(self, stepped: Moments, spent: Moments) -> Moments:
        self._next = spent
        return stepped

    def _blank(self) -> Moments:
        return Moments(np.zeros((self._size + 2,) * 2), np.zeros(self._states))


@entry_point
def _step(
    structure: _Structure,
    coefficients: tuple[Floats, Floats, Floats, Floats],
    bands: Floats,
    start: Moments,
    scratch: Moments,
    end: Moments,
    step: float,
) -> None:
    _fill_bands(structure, coefficients[0], bands)
    source = start
    for stage in range(4):
        target = end if stage % 2 else scratch
        span = step / (4 - stage)
        _banded_part(bands, start.upper, source.upper, target.upper, span)
        for component in range(len(start.shift)):
            target.shift[component] = start.shift[component]
        for reaction in range(structure.sides.shape[1]):
            _reaction_part(structure, coefficients, reaction, source, target, span)
        for row in range(1, len(target.upper) - 2):
            target.upper[row + 1, row] = target.upper[row, row + 1]
        source = target


@inlined
def _fill_bands(structure: _Structure, slopes: Floats, bands: Floats) -> None:
    start, components = structure.touched
    for band in range(3):
        for row in range(bands.shape[1]):
            bands[band, row] = 0
    for reaction in range(slopes.shape[1]):
        for place in range(start[reaction], start[reaction + 1]):
            for side in range(2):
                row, cell = components[place], structure.sides[side, reaction]
                if cell != OUTSIDE and abs(cell - row) <= 1 and row < bands.shape[1] - 2:
                    bands[cell - row + 1, row + 1] += (
                        structure.amounts[place] * slopes[side, reaction]
                    )


@inlined
def _banded_part(bands: Floats, start: Floats, source: Floats, target: Floats, span: float) -> None:
    before, own, after = bands[0], bands[1], bands[2]
    for i in range(1, len(source) - 1):
        above, here, below = source[i - 1, i:], source[i, i:], source[i + 1, i:]
        left, right = source[i, i - 1 :], source[i, i + 1 :]
        of_left, of_here, of_right = before[i:], own[i:], after[i:]
        base, result = start[i, i:], target[i, i:]
        of_above, of_row, of_below = before[i], own[i], after[i]
        for j in range(len(right)):
            change = of_above * above[j] + (of_row + of_here[j]) * here[j] + of_below * below[j]
            change += of_left[j] * left[j] + of_right[j] * right[j]
            result[j] = base[j] + span * change + _FLOOR


@inlined
def _reaction_part(
    structure: _Structure,
    coefficients: tuple[Floats, Floats, Floats, Floats],
    reaction: int,
    source: Moments,
    target: Moments,
    span: float,
) -> None:
    """Its noise, its pull on the mean, and its entries of the Jacobian off the bands."""
    slopes, curvatures, noise, push = coefficients
    start, components = structure.touched
    size = len(source.upper) - 2
    sender, receiver = structure.sides[0, reaction], structure.sides[1, reaction]
    pull = push[reaction] + curvatures[2, reaction] * _entry(source.upper, sender, receiver)
    for side, cell in enumerate((sender, receiver)):
        pull += curvatures[side, reaction] * _entry(source.upper, cell, cell) / 2
        pull += slopes[side, reaction] * source.shift[cell]

    for place in range(start[reaction], start[reaction + 1]):
        row, amount = components[place], span * structure.amounts[place]
        target.shift[row] += amount * pull
        if row >= size:
            continue
        for other in range(start[reaction], start[reaction + 1]):
            if row <= components[other] < size:
                gained = amount * structure.amounts[other] * noise[reaction]
                target.upper[row + 1, components[other] + 1] += gained
        for side, cell in enumerate((sender, receiver)):
            slope = amount * slopes[side, reaction]
            if abs(cell - row) > 1 and slope != 0:
                for column in range(size):
                    gained = slope * _entry(source.upper, cell, column) * (1 + (column == row))
                    target.upper[min(row, column) + 1, max(row, column) + 1] += gained


@inlined
def _entry(upper: Floats, one: int, other: int) -> float:
    """0 if either is OUTSIDE, which lies in the margin."""
    return float(upper[min(one, other) + 1, max(one, other) + 1])
