"""Run the scenario of an approach, and count at its stop bar."""

import warnings
from collections.abc import Sequence

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.common.errors import ScenarioWarning
from trm_stochastic.convert.event_log.cycles import Cycles
from trm_stochastic.convert.event_log.scenario_text import STOP_BAR
from trm_stochastic.run.simulate import simulate
from trm_stochastic.scenario.scenario import Scenario

_RECORDS_AT_ONCE, _MOST_BATCHES = 1_000_000, 4


def first_of_green(cycles: Cycles, seconds: Sequence[float]) -> tuple[Floats, Floats]:
    """The starts and the ends of those spans, by cycle. A shorter green counts as a whole."""
    ends = np.minimum(cycles.green[:, None] + seconds, cycles.end[:, None])
    return np.broadcast_to(cycles.green[:, None], ends.shape), ends


def simulated_counts(
    scenario: Scenario, starts: Floats, ends: Floats, replicas: int, chance: np.random.Generator
) -> Ints:
    """The vehicles that pass in each span, by replica. A long log gets fewer replicas."""
    interval = scenario.record_interval
    at_once = max(int(_RECORDS_AT_ONCE * interval / scenario.duration), 4)
    batches = []
    for first in range(0, replicas, at_once)[:_MOST_BATCHES]:
        seed = int(chance.integers(2**31))
        with warnings.catch_warnings():  # the user's own run gives them, once
            warnings.simplefilter("ignore", ScenarioWarning)
            result = simulate(scenario, min(at_once, replicas - first), seed, progress=False)
        passed = result.passed.sel(detector=STOP_BAR).transpose("replica", "time").values
        passed = passed.round().astype(np.int64)
        counts = []
        for times in (starts, ends):
            # Between two records, each vehicle is as likely to pass at one time as at another.
            record = (times // interval).astype(int).clip(max=passed.shape[1] - 2)
            part = (times / interval - record).clip(max=1)
            within = chance.binomial(passed[:, record + 1] - passed[:, record], part)
            counts.append(passed[:, record] + within)
        batches.append((counts[1] - counts[0]).clip(0))
    return np.concatenate(batches)
