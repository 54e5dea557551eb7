"""Find the values to state, with which runs empty a queue as the log shows.

Real headways shrink all along a queue, and drivers change to the shorter one. The model has one
headway and one lost time for all that. It also spaces out a platoon whose logged times are spaced
already, which adds to the travel time. So these three start from the measured ones, and move as
far as the counts of the fitted greens demand.
"""

from collections.abc import Callable

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.convert.event_log.cycles import Cycles, counts_between
from trm_stochastic.convert.event_log.runs import first_of_green, simulated_counts
from trm_stochastic.convert.event_log.scenario_text import Stated
from trm_stochastic.scenario.scenario import Scenario

# Before the first of these, the model has passed too few, since it loses all its time at once.
_SECONDS = range(10, 41, 5)
_GREENS_TO_RUN = 4_000
# How far the stated values may be expected to lie from the measured ones.
_START_UP_LEEWAY, _HEADWAY_LEEWAY, _TRAVEL_LEEWAY = 1.0, 0.12, 1.0
_MOST_LEEWAYS = 2.5
_LEAST_ERROR = 0.05  # in vehicles, which is about that of the runs themselves


def matched(
    measured: Stated, scenario_with: Callable[[Stated], Scenario], passed: Floats, cycles: Cycles
) -> Stated:
    """By two steps of least squares, with the slopes of the first."""
    starts, ends = first_of_green(cycles, _SECONDS)
    logged = counts_between(passed, starts, ends)
    replicas = max(_GREENS_TO_RUN // len(cycles), 4)

    def stated(shift: Floats) -> Stated:
        start_up = max(measured.start_up + _START_UP_LEEWAY * shift[0], 0.0)
        headway = measured.headway * np.exp(_HEADWAY_LEEWAY * shift[1])
        return Stated(start_up, headway, max(measured.travel_time + _TRAVEL_LEEWAY * shift[2], 0.0))

    def errors(shift: Floats) -> Floats:
        # The seed is fixed, so that one log always gives one scenario.
        chance = np.random.default_rng(0)
        runs = simulated_counts(scenario_with(stated(shift)), starts, ends, replicas, chance)
        return np.asarray(runs.mean(axis=0) - logged)

    shift = np.zeros(3)
    first = errors(shift)
    slopes = np.column_stack([(errors(step) - first).mean(axis=0) for step in np.eye(3)])
    # A vehicle too many is as bad at one time as at another, so all spans weigh the same.
    weighted = slopes.T / (first.var(axis=0).mean() / len(cycles) + _LEAST_ERROR**2)

    def improved(shift: Floats, found: Floats) -> Floats:
        step = np.linalg.solve(weighted @ slopes + np.eye(3), weighted @ found.mean(axis=0) + shift)
        return np.asarray((shift - step).clip(-_MOST_LEEWAYS, _MOST_LEEWAYS))

    shift = improved(shift, first)
    return stated(improved(shift, errors(shift)))
