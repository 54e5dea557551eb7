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
    """The exact density after a jump, as `riemann` returns it.

    The density is `densities[k]` along the line x = at + speeds[k] t, and is linear between those
    lines. Two equal speeds make a shock.

    Attributes:
        road: The road whose diagram was used.
        at: The position of the jump at time 0, in metres.
        speeds: The speed of each line, in m/s and in rising order.
        densities: The density on each line, in veh/m over all lanes.
    """

    road: Road
    at: float
    speeds: Floats
    densities: Floats

    def density(self, x: ArrayLike, time: float) -> Floats:
        """Compute the exact density.

        Args:
            x: A position along the road in metres, or an array of them.
            time: The seconds since the start.

        Returns:
            The density at each position, in veh/m over all lanes.

        Examples:
            >>> shock = trm.analysis.riemann(trm.load("ring").roads[0], "20 veh/km", "100 veh/km")
            >>> shock.density([1100, 1200], time=60)
            array([0.04, 0.2 ])
        """
        if time <= 0:
            return np.asarray(np.where(np.less(x, self.at), *self.densities[[0, -1]]))
        return np.asarray(np.interp(np.asarray(x), self.at + self.speeds * time, self.densities))

    def distance(self, edges: Floats, cells: Floats, time: float) -> float:
        """Integrate the absolute difference from a density that is constant in each cell.

        Args:
            edges: The boundaries of the cells, in metres and in rising order.
            cells: The density in each cell, in veh/m over all lanes.
            time: The seconds since the start.

        Returns:
            The integral over all cells, in vehicles.

        Examples:
            >>> shock = trm.analysis.riemann(trm.load("ring").roads[0], "20 veh/km", "100 veh/km")
            >>> import numpy as np
            >>> round(shock.distance(np.array([0.0, 2000.0]), np.array([0.04]), time=0))
            160
        """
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
    """The size of e(t), which is the integral over the road of the absolute error in the density.

    Attributes:
        l1: The integral of e over time, in veh s.
        linf: The maximum of e, in vehicles.
        series: The value of e at each record.
    """

    l1: float
    linf: float
    series: Floats


def riemann(
    road: Road, left: Quantity, right: Quantity, at: Quantity | None = None
) -> RiemannSolution:
    """Solve the LWR equation exactly for a road that starts with one jump in its density.

    Args:
        road: The road, such as `scenario.roads[0]`. Its ends are taken to be far away.
        left: The density before the jump, per lane.
        right: The density after the jump, per lane.
        at: The position of the jump. The default is the middle of the road.

    Returns:
        The entropy solution, with its shocks and fans.

    Examples:
        >>> road = trm.load("ring").roads[0]
        >>> shock = trm.analysis.riemann(road, "20 veh/km", "100 veh/km")
        >>> round(3.6 * float(shock.speeds[0]))  # in km/h
        10
    """
    before, after, position = jump(road, left, right, at)
    if before == after:
        return RiemannSolution(road, position, np.zeros(1), np.array([before]))
    diagram, table = Diagrams.of([road]), road.table
    if diagram.curvature[0] and before > after:
        sides = np.array([before, after])
        fan = diagram.free_speed[0] * (1 - 2 * sides / diagram.jam[0])
        return RiemannSolution(road, position, fan, sides)

    corners = np.append(diagram.critical, diagram.congested)
    if table:
        corners = road.lanes * table.densities
    inner = corners[(corners - before) * (corners - after) < 0]
    states = np.union1d(inner, [before, after])
    if before > after:
        states = states[::-1]
    flows = diagram.take(np.zeros(len(states), np.int64)).flow(states)
    hull = _hull(states, flows)
    speeds = np.diff(flows[hull]) / np.diff(states[hull])
    return RiemannSolution(road, position, np.repeat(speeds, 2), np.repeat(states[hull], 2)[1:-1])


def error_norms(result: xr.Dataset, exact: RiemannSolution, *, held: bool = False) -> ErrorNorms:
    """Measure the error of a result's mean density against an exact solution.

    Args:
        result: A result that has the road of the solution.
        exact: The solution, from `riemann`.
        held: Let each record hold until the next, as the paper's discrete schemes do. Record such a
            run at every step. By default the error is taken as linear between records.

    Returns:
        The error at each record, with its integral over time and its maximum.

    Examples:
        >>> scenario = trm.load("ring", {"road.ring.initial_density": "20 veh/km"})
        >>> exact = trm.analysis.riemann(scenario.roads[0], "30 veh/km", "30 veh/km")
        >>> round(trm.analysis.error_norms(trm.mean_field(scenario), exact).linf)
        40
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
        l1 += float(np.trapezoid(errors, moments))
        linf = max(linf, *errors)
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
