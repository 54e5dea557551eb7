"""Share trials out to this process, to processes of our own or to an executor."""

import math
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, wait
from functools import partial
from typing import Any, NamedTuple, Self

import cloudpickle
import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, warn
from trm_stochastic.run.ensemble.pools import SECONDS_IDLE, Remote
from trm_stochastic.run.ensemble.resources import Resources, usable_cores
from trm_stochastic.solvers.job import Job
from trm_stochastic.studies.plan_search.group import Group, Plan
from trm_stochastic.studies.plan_search.trial import Sums, Trial, TrialRunner, task

# The parts are the same wherever they run, and so is the rounding of their sums.
_REPLICAS_IN_A_TRIAL = 16
_SECONDS_BETWEEN_CHECKS = 0.5


class Measured(NamedTuple):
    """By place and measure."""

    means: Floats
    errors: Floats


class TrialPool:
    """Its executor must be connected already."""

    def __init__(self, job: Job, group: Group, resources: Resources) -> None:
        self.runs = 0
        self._remembered: dict[tuple[Plan, int], dict[int, Floats]] = {}  # by number of replicas
        self._here = TrialRunner(job, group)
        self._count = min(resources.workers or usable_cores(), 8 * usable_cores())
        self._remote: Remote[Sequence[Trial], list[Any]] | None = None
        self._processes: Any = None
        self._starting: list[Any] = []
        if resources.executor is None and self._count == 1:
            return
        try:
            self._task = partial(task, cloudpickle.dumps((job, group)))
        except Exception as error:
            if resources.executor is not None:
                raise InputError(f"executor: a flux cannot be sent: {error}") from None
            return
        if resources.executor is not None:
            self._remote = Remote(self._task, resources.executor)
            self._count = resources.workers or self._remote.count
            return
        from loky import get_reusable_executor

        self._processes = get_reusable_executor(self._count, timeout=SECONDS_IDLE)
        first = self._task([Trial(group.given, 0, range(1))])
        self._starting = [self._processes.submit(*first) for _ in range(self._count)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is not None and self._processes is not None:
            self._processes.shutdown(wait=False, kill_workers=True)

    def measure(
        self, plans: Sequence[Plan], seed: int, replicas: int, remembers: bool
    ) -> list[Measured]:
        """All on the same random numbers. What it `remembers` is not run again."""
        totals: dict[Plan, Any] = {}
        trials = []
        for plan in dict.fromkeys(plans):
            known = self._remembered.get((plan, seed), {})
            done = max((count for count in known if count <= replicas), default=0)
            totals[plan] = known.get(done, 0)
            for first in range(done, replicas, _REPLICAS_IN_A_TRIAL):
                last = min(first + _REPLICAS_IN_A_TRIAL, replicas)
                trials.append(Trial(plan, seed, range(first, last)))
        for trial, sums in zip(trials, self._run(trials) if trials else (), strict=True):
            totals[trial.plan] = totals[trial.plan] + np.array(sums)
            self.runs += len(trial.replicas)
        for plan, sums in totals.items() if remembers else ():
            self._remembered.setdefault((plan, seed), {})[replicas] = sums
        return [_measured(Sums(*totals[plan])) for plan in plans]

    def _run(self, trials: list[Trial]) -> list[Sums]:
        size = math.ceil(len(trials) / self._count)
        shares = [trials[first : first + size] for first in range(0, len(trials), size)]
        if self._remote is not None:
            return self._run_remotely(self._remote, shares)
        # Processes take seconds to start, in which this one does the work.
        if self._processes is not None and all(future.done() for future in self._starting):
            try:
                futures = [self._processes.submit(*self._task(share)) for share in shares]
                return [Sums(*sums) for future in futures for sums in future.result()]
            except BrokenExecutor:
                warn(["a worker process has died, so the search goes on in this process"])
            except (ImportError, NameError):  # a flux may need what only this process has
                pass
            self._processes = None
        return list(map(self._here.run, trials))

    @staticmethod
    def _run_remotely(
        remote: Remote[Sequence[Trial], list[Any]], shares: list[list[Trial]]
    ) -> list[Sums]:
        futures = list(map(remote.submit, shares))
        try:
            while wait(futures, _SECONDS_BETWEEN_CHECKS).not_done:
                remote.check()
            return [Sums(*sums) for future in futures for sums in remote.outcome(future)]
        finally:
            for future in futures:
                future.cancel()


def _measured(totals: Sums) -> Measured:
    counts, sums, squares = totals
    with np.errstate(divide="ignore", invalid="ignore"):
        means = sums / counts
        variances = np.maximum(squares / counts - means**2, 0) / np.maximum(counts - 1, 1)
    return Measured(means, np.sqrt(variances))
