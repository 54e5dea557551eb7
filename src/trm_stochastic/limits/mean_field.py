"""The mean field, as an ODE that restarts at every switch or in the paper's fixed steps."""

from itertools import pairwise

import numpy as np

from trm_stochastic.arrays import Floats
from trm_stochastic.control.conditions import Changes
from trm_stochastic.limits.discrete import euler_states
from trm_stochastic.limits.drift import Drift
from trm_stochastic.limits.integrate import steps
from trm_stochastic.network.network import Network
from trm_stochastic.network.queues import queued_cells
from trm_stochastic.results.samples import Samples, record_times


def solve_mean_field(
    network: Network, changes: Changes, time_step: float | None = None, drift: Drift | None = None
) -> Samples:
    times, drift = record_times(network.scenario), drift or Drift(network)
    if time_step is None:
        return as_samples(network, times, _states(drift, changes, times), "mean-field")
    states = euler_states(drift, changes, times, time_step)
    return as_samples(network, times, states, "discrete", time_step=time_step)


def as_samples(
    network: Network, times: Floats, states: Floats, method: str, **attributes: float
) -> Samples:
    """What the gauges read in these states of a Drift."""
    gauges, cells = network.gauges, len(network.cells.road)
    density, counters, turned = np.split(states, [cells, cells + gauges.counters.size], axis=1)
    # The solver may stray past the bounds by its tolerance.
    density = np.maximum(density, 0)
    on_road = density[:, : network.road_cells]
    np.minimum(on_road, network.diagrams.jam[network.cells.road[: network.road_cells]], out=on_road)

    vehicles = density * network.cells.length
    readings = np.column_stack(
        [
            counters,
            *(vehicles[:, cells].sum(axis=1) for cells in gauges.stocks.split()),
            *(queued_cells(network, density, cells) for cells in gauges.approaches.split()),
        ]
    )
    return Samples(
        times=times,
        readings=readings,
        count_mean=vehicles[:, : network.road_cells],
        turned_mean=turned,
        turned=turned[-1],
        method=method,
        scale=1.0,
        attributes=attributes,
    )


def _states(drift: Drift, changes: Changes, times: Floats) -> Floats:
    states = np.empty((len(times), len(drift.initial)))
    states[0] = state = drift.initial
    recorded, applied = 1, 0
    for start, end in pairwise(np.union1d(changes.time[changes.time < times[-1]], times[[0, -1]])):
        while applied < len(changes.time) and changes.time[applied] <= start:
            drift.factor[changes.reaction[applied]] = changes.factor[applied]
            drift.outside[changes.reaction[applied]] = changes.outside[applied]
            applied += 1
        for solver in steps(drift, state, start, end):
            state = solver.y
            if times[recorded] <= solver.t:
                reached = int(np.searchsorted(times, solver.t, side="right"))
                states[recorded:reached] = solver.dense_output()(times[recorded:reached]).T
                recorded = reached
    return states
