"""The entropy solution of the LWR equation for one jump, and the paper's errors against it."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from trm_stochastic.analysis.arguments import Quantity, cells_of, jump
from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.scenario.road import Road

_POINTS_IN_TIME_STEP = 8


@dataclass(frozen=True, eq=False)
class RiemannSolution:
    """The density is `densities[k]` along x = at + speeds[k] t, and linear in between.

    Two equal speeds make a jump. Densities are in veh/m over all lanes.
    """

    road: Road
    at: float
    speeds: Floats
    densities: Floats

    def density(self, x: ArrayLike, time: float) -> Floats:
        """At these positions, in metres, after `time` seconds."""
        if time <= 0:
            return np.asarray(np.where(np.less(x, self.at), *self.densities[[0, -1]]))
        return np.asarray(np.interp(np.asarray(x), self.at + self.speeds * time, self.densities))

    def distance(self, edges: Floats, cells: Floats, time: float) -> float:
        """The integral of the absolute difference from a density that is constant in each cell."""
        cuts = np.union1d(edges, np.clip(self.at + self.speeds * time, edges[0], edges[-1]))
        widths, middles = np.diff(cuts), (cuts[1:] + cuts[:-1]) / 2
        level = cells[np.clip(np.searchsorted(edges, middles) - 1, 0, len(cells) - 1)]
        # The difference is linear on each piece, so two inner points give it without the jumps.
        one, other = (self.density(middles + side * widths, time) - level for side in (-0.25, 0.25))
        mean, half_rise = np.abs(one + other) / 2, np.abs(other - one)
        crossing = (mean**2 + half_rise**2) / (2 * np.maximum(half_rise, 1e-300))
        return float(widths @ np.where(mean >= half_rise, mean, crossing))


@dataclass(frozen=True, eq=False)
class ErrorNorms:
    """Of e(t), the integral over the road of the absolute error in the density."""

    l1: float  # the integral of e over time, in veh s
    linf: float  # its maximum, in veh
    series: Floats  # its value at each record


def riemann(
    road: Road, left: Quantity, right: Quantity, at: Quantity | None = None
) -> RiemannSolution:
    """Solve for a jump from `left` to `right`, each per lane, at `at` or else mid-road."""
    before, after, position = jump(road, left, right, at)
    if before == after:
        return RiemannSolution(road, position, np.zeros(1), np.array([before]))
    diagram, table = Diagrams.of([road]), road.table
    if diagram.curvature[0] and before > after:
        sides = np.array([before, after])
        fan = diagram.free_speed[0] * (1 - 2 * sides / diagram.jam[0])
        return RiemannSolution(road, position, fan, sides)

    corners = (
        road.lanes * table.densities if table else np.append(diagram.critical, diagram.congested)
    )
    inner = corners[(corners - before) * (corners - after) < 0]
    states = np.union1d(inner, [before, after])[:: 1 if before < after else -1]
    flows = diagram.take(np.zeros(len(states), np.int64)).flow(states)
    hull = _hull(states, flows)
    speeds = np.diff(flows[hull]) / np.diff(states[hull])
    return RiemannSolution(road, position, np.repeat(speeds, 2), np.repeat(states[hull], 2)[1:-1])


def error_norms(result: xr.Dataset, exact: RiemannSolution, *, held: bool = False) -> ErrorNorms:
    """The errors of the mean density on the solution's road.

    The density is taken as linear between records. With `held` each record holds until the
    next, as the paper's discrete schemes do; record such a run at every step.
    """
    cells = cells_of(result, exact.road)
    edges = np.append(0, np.cumsum(cells.cell_length.values))
    times, density = cells.time.values, cells.density_mean.values
    series = np.array([exact.distance(edges, *each) for each in zip(density, times, strict=True)])
    if not held:
        return ErrorNorms(float(np.trapezoid(series, times)), float(series.max()), series)
    l1, linf = 0.0, float(series.max())
    for start, end, state in zip(times, times[1:], density, strict=False):
        moments = np.linspace(start, end, _POINTS_IN_TIME_STEP + 1)
        errors = [exact.distance(edges, state, time) for time in moments]
        l1, linf = l1 + float(np.trapezoid(errors, moments)), max(linf, *errors)
    return ErrorNorms(l1, linf, series)


def _hull(states: Floats, flows: Floats) -> list[int]:
    """The states that Oleinik's condition keeps: those between which the speeds rise."""

    def speed(one: int, other: int) -> float:
        return float((flows[other] - flows[one]) / (states[other] - states[one]))

    kept = [0]
    for state in range(1, len(states)):
        while len(kept) > 1 and speed(*kept[-2:]) >= speed(kept[-1], state):
            kept.pop()
        kept.append(state)
    return kept
