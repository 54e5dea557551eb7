"""The mean field, as an ODE that restarts at every switch or in the paper's fixed steps."""

import numpy as np
from scipy.integrate import OdeSolver

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.conditions import Changes
from trm_stochastic.network.network import Network
from trm_stochastic.results.samples import Samples, record_times
from trm_stochastic.solvers.limits.discrete import euler_states
from trm_stochastic.solvers.limits.drift import Drift
from trm_stochastic.solvers.limits.integrate import steps
from trm_stochastic.solvers.limits.lane_drift import LaneDrift
from trm_stochastic.solvers.measuring.line_queues import LineQueues


def drift_of(network: Network, counts_all: bool = False) -> Drift:
    return (LaneDrift if network.has_junction_model else Drift)(network, counts_all)


class Solution:
    """The solution from time 0 on, as far as it has been advanced."""

    def __init__(self, network: Network, drift: Drift) -> None:
        self.network, self.drift = network, drift
        self.time, self.state = 0.0, drift.initial
        self.times = record_times(network.scenario)
        self.states = np.empty((len(self.times), drift.recorded))
        self.states[0] = self.state[: drift.recorded]
        self._recorded = 1
        self.changes: list[Changes] = []

    def advance(self, changes: Changes, until: float) -> None:
        applied = 0
        if len(changes.time):
            self.changes.append(changes)
        while True:
            while applied < len(changes.time) and changes.time[applied] <= self.time:
                settings = self.drift.settings_in(changes, applied)
                self.drift.settings[:, changes.reaction[applied]] = settings
                if changes.added[applied]:
                    self.state = self.state + self.drift.jump_in(changes, applied)
                applied += 1
            if self.time >= until:
                return
            end = min(until, changes.time[applied]) if applied < len(changes.time) else until
            for solver in steps(self.drift, self.state, self.time, end):
                self.state = solver.y
                self._take_step(solver, end)
            self.time = float(end)

    def samples(self) -> Samples:
        taken = slice(self._recorded)
        times, states = self.times[taken], self.states[taken]
        return as_samples(self.network, times, states, self.changes, "mean-field")

    def _take_step(self, solver: OdeSolver, next_switch: float) -> None:
        reached = int(np.searchsorted(self.times, solver.t, side="right"))
        if reached > self._recorded:
            states = solver.dense_output()(self.times[self._recorded : reached])
            self.states[self._recorded : reached] = states[: self.drift.recorded].T
            self._recorded = reached


def solve_mean_field(
    network: Network, changes: Changes, time_step: float | None = None, drift: Drift | None = None
) -> Samples:
    drift = drift or drift_of(network)
    if time_step is None:
        solution = Solution(network, drift)
        solution.advance(changes, network.scenario.duration)
        return solution.samples()
    times = record_times(network.scenario)
    states = euler_states(drift, changes, times, time_step)[:, : drift.recorded]
    return as_samples(network, times, states, [changes], "discrete", time_step=time_step)


def as_samples(
    network: Network,
    times: Floats,
    states: Floats,
    changes: list[Changes],
    method: str,
    **attributes: float,
) -> Samples:
    """What the gauges read in these states of a Drift."""
    gauges, cells = network.gauges, network.cell_count
    density, counters, turned = np.split(
        states, [cells, cells + gauges.counted_reactions.size], axis=1
    )
    density = within_bounds(network, density)  # which a solver may pass by its tolerance
    vehicles = density * network.cells.length
    stocks = [vehicles[:, own].sum(axis=1) for own in gauges.stocked_cells]
    queues = np.zeros((len(times), 0))
    if network.stop_lines:
        lines = LineQueues(network, is_fluid=True)
        queues = lines.lengths(vehicles, lines.passing_at(times, changes))
    return Samples(
        times=times,
        readings=np.column_stack([counters, *stocks, queues]),
        count_mean=np.ascontiguousarray(vehicles[:, : network.road_cells]),
        turned_mean=turned.copy(),
        turned=turned[-1].copy(),
        method=method,
        scale=1.0,
        attributes=attributes,
    )


def within_bounds(network: Network, density: Floats) -> Floats:
    most = network.jam.copy()
    most[network.road_cells :] = np.inf
    return np.clip(density, 0, most)
