"""Run some plans of a search. This is all that a worker process is asked to do."""

import pickle
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.run.ensemble import errand
from trm_stochastic.run.retiming import Retimer
from trm_stochastic.solvers.job import Job
from trm_stochastic.studies.plan_search.group import Group, Plan


class Trial(NamedTuple):
    plan: Plan
    seed: int
    replicas: range


class Sums(NamedTuple):
    """Over the replicas in which each measure has a value, by place and measure."""

    counts: Floats
    sums: Floats
    squares: Floats


class TrialRunner:
    def __init__(self, job: Job, group: Group) -> None:
        self._scenario, self._group, self._retimer = job.scenario, group, Retimer(job)

    def run(self, trial: Trial) -> Sums:
        runner = self._retimer.runner(self._group.applied(trial.plan, self._scenario), trial.seed)
        values = runner.run(trial.replicas).rows["measures"]
        known = np.nan_to_num(values)
        return Sums((~np.isnan(values)).sum(axis=0), known.sum(axis=0), (known**2).sum(axis=0))


def task(parcel: bytes, trials: Sequence[Trial]) -> tuple[Any, bytes]:
    """For an executor. The parcel is a pickle of what makes a `TrialRunner`."""
    return errand.as_task(_run_packed, parcel, errand.versions(False), pickle.dumps(trials))


def _run_packed(parcel: bytes, versions: dict[str, str], trials: bytes) -> list[Any]:
    errand.require_versions(versions)
    runner = _runner_of(parcel)
    # A scheduler may lack this package, so the answer holds none of its classes.
    return [tuple(runner.run(trial)) for trial in pickle.loads(trials)]


@lru_cache(maxsize=1)
def _runner_of(parcel: bytes) -> TrialRunner:
    return TrialRunner(*pickle.loads(parcel))
