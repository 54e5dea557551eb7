"""The fully discrete TRM: forward Euler steps that keep to the CFL condition."""

import math
from collections.abc import Iterator

import numpy as np

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, prefixed
from trm_stochastic.network.conditions import Changes
from trm_stochastic.network.network import Network
from trm_stochastic.scenario.road import SLACK
from trm_stochastic.scenario.units import TIME
from trm_stochastic.solvers.limits.drift import Drift


def checked_step(network: Network, asked: float | str | None, longest: Floats) -> float:
    """The step in seconds: the one asked for, or else the longest that every cell allows."""
    scenario, cell = network.scenario, int(np.argmin(longest))
    with prefixed("time_step"):
        step = min(float(longest[cell]), scenario.duration) if asked is None else TIME.read(asked)
        if step <= 0:
            raise InputError(f"must be greater than 0, not {step:g}")
    with scenario.named_in_errors():
        if step > longest[cell] * SLACK:
            road = network.roads[network.cells.road[cell]]
            digits = 3 - math.floor(math.log10(longest[cell]))
            allowed = math.floor(longest[cell] * SLACK * 10**digits) / 10**digits
            raise InputError(
                f"time_step: {step:g} s breaks the CFL condition on road {road.name}; "
                f"use at most {allowed:g} s, or longer cells"
            )
        steps, remedy = scenario.duration / step, "use longer cells and steps, or a shorter run"
        size_limits.require_within(size_limits.TIME_STEPS, steps, "time steps", remedy)
        updates = steps * len(longest)
        size_limits.require_within(size_limits.CELL_UPDATES, updates, "cell updates", remedy)
    return step


def euler_states(drift: Drift, changes: Changes, times: Floats, step: float) -> Floats:
    """The state at each time, along straight lines between the steps."""
    states = np.empty((len(times), len(drift.initial)))
    states[0] = state = drift.initial
    recorded = 1
    for start, end, jump in _steps_with_mean_conditions(drift, changes, times[-1], step):
        slope = drift(start, state)
        while recorded < len(times) and times[recorded] <= end:
            states[recorded] = state + (times[recorded] - start) * slope
            recorded += 1
        state = state + (end - start) * slope + jump
    return states


def _steps_with_mean_conditions(
    drift: Drift, changes: Changes, duration: float, step: float
) -> Iterator[tuple[float, float, Floats | float]]:
    """While a step is yielded, the drift holds the mean of each condition over that step.

    Each comes with what the vehicles that arrive at given times in it add to the state.
    """
    count = max(1, math.ceil(round(duration / step, 7)))
    applied = 0
    for number in range(count):
        start = number * step
        end = duration if number == count - 1 else (number + 1) * step
        latest: dict[int, Floats] = {}
        jump: Floats | float = 0.0
        while applied < len(changes.time) and changes.time[applied] < end:
            reaction, after = int(changes.reaction[applied]), drift.settings_in(changes, applied)
            before = latest.get(reaction, drift.settings[:, reaction])
            rest = (end - changes.time[applied]) / (end - start)
            drift.settings[:, reaction] += rest * (after - before)
            latest[reaction] = after
            jump = jump + drift.jump_in(changes, applied)
            applied += 1
        yield start, end, jump
        for reaction, settings in latest.items():
            drift.settings[:, reaction] = settings
