"""The mean field, as an ODE that restarts at every switch or in the paper's fixed steps."""

from dataclasses import replace

import numpy as np
from scipy.integrate import OdeSolver

from trm_stochastic.common.arrays import Floats, Groups
from trm_stochastic.network.conditions import Changes, Conditions
from trm_stochastic.network.gauges import Gauges
from trm_stochastic.network.network import Network
from trm_stochastic.network.probes import probe_gauges, probe_times
from trm_stochastic.network.queues import queued_cells
from trm_stochastic.results.measures import greens_of, measure_variables, measured
from trm_stochastic.results.samples import Samples, record_times
from trm_stochastic.solvers.limits.discrete import euler_states
from trm_stochastic.solvers.limits.drift import Drift
from trm_stochastic.solvers.limits.integrate import steps
from trm_stochastic.solvers.limits.lane_drift import LaneDrift

_VALUES_READ_AT_ONCE = 2**20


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

    @staticmethod
    def of(network: Network, measures: bool, counts_all: bool = False) -> "Solution":
        drift = drift_of(network, counts_all or measures)
        return (_MeasuredSolution if measures else Solution)(network, drift)

    def advance(self, changes: Changes, until: float) -> None:
        applied = 0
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

    def samples(self, conditions: Conditions) -> Samples:
        taken = slice(self._recorded)
        return as_samples(self.network, self.times[taken], self.states[taken], "mean-field")

    def _take_step(self, solver: OdeSolver, next_switch: float) -> None:
        reached = int(np.searchsorted(self.times, solver.t, side="right"))
        if reached > self._recorded:
            states = solver.dense_output()(self.times[self._recorded : reached])
            self.states[self._recorded : reached] = states[: self.drift.recorded].T
            self._recorded = reached


class _MeasuredSolution(Solution):
    def __init__(self, network: Network, drift: Drift) -> None:
        super().__init__(network, drift)
        self._gauges, self._probe_times = probe_gauges(network), probe_times(network.scenario)
        self._probes: list[Floats] = []
        self._unread = [self.state]
        self._probed = 1

    def samples(self, conditions: Conditions) -> Samples:
        samples, network = super().samples(conditions), self.network
        if self._probed < len(self._probe_times):
            return samples
        self._read()
        probes = np.concatenate(self._probes)[None]
        values = measured(network, self._gauges, probes, 1.0, [greens_of(network, conditions)])
        return replace(samples, variables=measure_variables(network, values[0]))

    def _take_step(self, solver: OdeSolver, next_switch: float) -> None:
        super()._take_step(solver, next_switch)
        reached = int(np.searchsorted(self._probe_times, solver.t, side="right"))
        while reached > self._probed:
            most = self._probed + max(1, _VALUES_READ_AT_ONCE // len(self.state))
            times = self._probe_times[self._probed : min(reached, most)]
            self._unread.extend(solver.dense_output()(times).T)
            self._probed += len(times)
            if len(self._unread) * len(self.state) > _VALUES_READ_AT_ONCE:
                self._read()

    def _read(self) -> None:
        states = np.reshape(self._unread, (-1, len(self.state)))
        self._unread = []
        start, reactions = self._gauges.counted_reactions
        moved = states[:, self.drift.tally_of(reactions)] * self._gauges.counted_weights
        counters = [
            moved[:, each].sum(axis=1) for each in Groups(start, np.arange(start[-1])).split()
        ]
        density = states[:, : self.drift.cell_count].clip(0)
        self._probes.append(
            np.column_stack([*counters, read_cells(self.network, self._gauges, density)])
        )


def solve_mean_field(
    network: Network, changes: Changes, time_step: float | None = None, drift: Drift | None = None
) -> Samples:
    drift = drift or drift_of(network)
    if time_step is None:
        solution = Solution(network, drift)
        solution.advance(changes, network.scenario.duration)
        return as_samples(network, solution.times, solution.states, "mean-field")
    times = record_times(network.scenario)
    states = euler_states(drift, changes, times, time_step)[:, : drift.recorded]
    return as_samples(network, times, states, "discrete", time_step=time_step)


def as_samples(
    network: Network, times: Floats, states: Floats, method: str, **attributes: float
) -> Samples:
    """What the gauges read in these states of a Drift."""
    gauges, cells = network.gauges, network.cell_count
    density, counters, turned = np.split(
        states, [cells, cells + gauges.counted_reactions.size], axis=1
    )
    density = within_bounds(network, density)  # which a solver may pass by its tolerance
    on_road = slice(network.road_cells)
    return Samples(
        times=times,
        readings=np.column_stack([counters, read_cells(network, gauges, density)]),
        count_mean=density[:, on_road] * network.cells.length[on_road],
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


def read_cells(network: Network, gauges: Gauges, density: Floats) -> Floats:
    """The readings that follow the counters, in vehicles, for each row of densities."""
    vehicles = density * network.cells.length
    stocks = [vehicles[:, cells].sum(axis=1) for cells in gauges.stocked_cells]
    reaches = [
        queued_cells(density[:, cells], network.queue_density[cells]) for cells in gauges.approaches
    ]
    queued = [
        np.sum(vehicles[:, cells] * (np.arange(len(cells)) < reach[:, None]), axis=1)
        for cells, reach in zip(gauges.approaches, reaches, strict=True)
        if gauges.reads_queued
    ]
    return np.column_stack([*stocks, *reaches, *queued])
