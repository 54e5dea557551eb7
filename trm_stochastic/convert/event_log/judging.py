"""Hold runs of the scenario against what the stop bar counted early in each green."""

import numpy as np
import pandas as pd
from scipy.stats import t as student

from trm_stochastic.common.arrays import Bools, Floats
from trm_stochastic.convert.event_log.cycles import Cycles, counts_between
from trm_stochastic.convert.event_log.runs import first_of_green, simulated_counts
from trm_stochastic.scenario.scenario import Scenario

SPANS = (10, 20, 30)
_REPLICAS = 400


def judged_greens(
    scenario: Scenario, passed: Floats, cycles: Cycles, is_fitted: Bools, noise: float, seed: int
) -> pd.DataFrame:
    """`noise` is the variance that the stop bar's own faults add with each vehicle."""
    starts, ends = (each.ravel() for each in first_of_green(cycles, SPANS))
    chance = np.random.default_rng(seed)
    runs = simulated_counts(scenario, starts, ends, _REPLICAS, chance)
    faults = chance.poisson(noise * runs / 2, (2, *runs.shape))
    as_counted = (runs + faults[0] - faults[1]).clip(0)
    low, high = np.quantile(as_counted, [0.05, 0.95], axis=0, method="inverted_cdf")
    columns = {
        "start": starts,
        "seconds": np.tile(SPANS, len(cycles)),
        "fitted": np.repeat(is_fitted, len(SPANS)),
        "logged": counts_between(passed, starts, ends),
        "mean": runs.mean(axis=0),
        "low": low,
        "high": high,
    }
    return pd.DataFrame(columns)


def scores(greens: pd.DataFrame) -> pd.DataFrame:
    """By span, over the greens that were not fitted, or over all if there are none."""
    judged = greens if greens.fitted.all() else greens[~greens.fitted]
    rows = {}
    for seconds, own in judged.groupby("seconds"):
        errors = own["mean"] - own.logged
        rows[seconds] = {
            "greens": len(own),
            "logged": own.logged.mean(),
            "simulated": own["mean"].mean(),
            "bias": errors.mean(),
            "margin": student.ppf(0.975, len(own) - 1) * errors.sem(),
            "rmse": np.sqrt((errors**2).mean()),
            "width": (own.high - own.low).mean(),
            "covered": own.logged.between(own.low, own.high).mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("seconds")
