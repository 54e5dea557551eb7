"""Make sure that the user's code still gives the replicas that a resumed run has stored."""

from pathlib import Path

import numpy as np

from trm_stochastic.common.errors import InputError
from trm_stochastic.run.ensemble.batch_runner import BatchRunner
from trm_stochastic.run.ensemble.dispatch import run_ensemble
from trm_stochastic.run.ensemble.resources import Resources
from trm_stochastic.run.parcel.state import generator_state, lasting_digest
from trm_stochastic.solvers.stochastic.batch import Batch, Totals


class Recheck:
    """It begins by running one of the stored replicas again."""

    def __init__(self, runner: BatchRunner, replica: int, digest: str | None, source: Path) -> None:
        """`digest` is that of the user's code when the replicas were stored."""
        self._runner, self._source = runner, source
        generators = generator_state()
        self.first = runner.run(range(replica, replica + 1))
        self._has_drawn = generator_state() != generators
        functions = runner.job.own_functions
        self._is_same_code = not functions or (
            digest is not None and digest == lasting_digest(functions)
        )

    def require_same_first(self, stored: Totals) -> None:
        """A controller with unseeded chance never repeats a replica, and may go on all the same."""
        replica = self.first.replicas.start
        if _is_same(self.first, stored.rows["readings"][replica], stored.first.get("path")):
            return
        if self._is_same_code:
            again = self._runner.run(self.first.replicas)
            if not _is_same(self.first, again.rows["readings"][0], again.first.get("path")):
                self._has_drawn = False
                return
        raise self.refusal("its first replica comes")

    def confirmed(self, stored: Totals, resources: Resources) -> Totals:
        """A change may show in a rare replica only, so after any change all of them run again."""
        if self._is_same_code and not (self._has_drawn and self._runner.job.controllers):
            return stored
        again = Totals(len(stored.done))
        again.done = ~stored.done
        again.add(self.first)
        run_ensemble(self._runner, again, resources)
        again.done = stored.done
        if not all(np.array_equal(again.sums[key], stored.sums[key]) for key in ("sums", "events")):
            raise self.refusal("some of its replicas come")
        return again

    def refusal(self, what_comes: str) -> InputError:
        return InputError(
            f"{self._source}: cannot resume: {what_comes} out differently now, "
            "so a controller, a flux or the package has changed"
        )


def _is_same(batch: Batch, readings: np.ndarray, path: np.ndarray | None) -> bool:
    if path is not None and not np.array_equal(batch.first["path"], path):
        return False
    return np.array_equal(batch.rows["readings"][0], readings, equal_nan=True)
