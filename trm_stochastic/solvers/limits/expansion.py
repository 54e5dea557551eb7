"""Each flow to second order around the mean field, from differences of the one rate law."""

from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats
from trm_stochastic.network.network import OUTSIDE, Network
from trm_stochastic.solvers.limits.drift import Drift

_NARROW, _WIDEST = 1e-5, 0.25  # of the jam density
# At this many deviations, a second difference across a kink gives the Gaussian mean.
_REACH = (np.pi / 2) ** 0.5
# Three along each side for the narrow and the wide differences, four corners, and the centre.
_POINTS = 17
_THREE = np.array([-1.0, 0.0, 1.0])[:, None]


class Expansion(NamedTuple):
    """For each reaction, in veh/s and veh/m. The sides are the sender and then the receiver."""

    flow: Floats
    slopes: Floats  # side, reaction
    curvatures: Floats  # by the sender twice, by the receiver twice, and by both
    on_kink: Bools


class Expander:
    """Slopes are local. Curvatures are taken across the spread of each density.

    For mass action that changes nothing. At a kink it gives what the noise feels, where a local
    curvature is 0 or infinite.
    """

    def __init__(self, network: Network, drift: Drift) -> None:
        self._drift = drift
        reactions = network.reactions
        self._laws = network.laws.take(np.tile(reactions.law, _POINTS))
        self._share = np.tile(reactions.share, _POINTS)
        self._cells = network.reads
        self._inside = self._cells != OUTSIDE
        laws = network.laws.take(reactions.law)
        self._jam = np.array([laws.upstream.jam, laws.downstream.jam])
        self._negligible = 1e-6 * laws.upstream.capacity
        self._points = np.empty((2, _POINTS, len(reactions.law)))

    def __call__(self, state: Floats, deviation: Floats) -> Expansion:
        sides = self._drift.densities_read(state)
        jam, points = self._jam, self._points
        narrow = _NARROW * jam
        wide = np.clip(_REACH * deviation[self._cells], narrow, _WIDEST * jam)
        points[:] = sides[:, None]
        for first, width in ((0, narrow), (6, wide)):
            # The rate law ends at the bounds, so the points move inward there.
            centre = np.where(self._inside, np.clip(sides, width, jam - width), sides)
            step = width * self._inside
            for side in (0, 1):
                rows = slice(first + 3 * side, first + 3 * side + 3)
                points[side, rows] = centre[side] + _THREE * step[side]
        points[0, 12:16], points[1, 12:16] = points[0, [6, 6, 8, 8]], points[1, [9, 11, 9, 11]]

        flux = self._laws.flow(points[0].ravel(), points[1].ravel(), self._share)
        flows = self._drift.controlled(flux.reshape(_POINTS, -1))
        low, middle, high = flows[:12].reshape(2, 2, 3, -1).transpose(2, 0, 1, 3)
        rise, bend = high - low, high - 2 * middle + low
        twist = (flows[12] - flows[13] - flows[14] + flows[15]) / (4 * wide[0] * wide[1])
        misfit = np.abs(bend[1] - bend[0] * (wide / narrow) ** 2).max(axis=0)
        on_kink = misfit > np.maximum(0.3 * np.abs(rise[1]).max(axis=0), self._negligible)
        curvatures = np.vstack([bend[1] / wide**2, twist])
        return Expansion(np.maximum(flows[16], 0), rise[0] / (2 * narrow), curvatures, on_kink)
