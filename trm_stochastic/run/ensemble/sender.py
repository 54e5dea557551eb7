"""Decide whether a job's own code can run in other processes, and pack it for them."""

import io
import pickle
from time import perf_counter
from typing import Any

import cloudpickle
import numpy as np

from trm_stochastic.common.errors import InputError
from trm_stochastic.run.ensemble import errand
from trm_stochastic.run.ensemble.errand import Outcome, Parcel, Surroundings
from trm_stochastic.run.parcel.marks import marks_of, require_unpatched
from trm_stochastic.run.parcel.ownership import Ownership
from trm_stochastic.run.parcel.packer import CannotBeSent, Packer
from trm_stochastic.run.parcel.reports import WarningRelay, unpacked_report
from trm_stochastic.run.parcel.state import generator_state, present_digest
from trm_stochastic.solvers.job import Job
from trm_stochastic.solvers.stochastic.batch import Batch

# A controller may load a table or import a module at first, and then leave its values alone.
_CHANGES_ALLOWED = 2
# If only a worker raises one of these, its copy lacks something that the original has.
_SIGNS_OF_A_POOR_COPY = (
    *(AttributeError, NameError, TypeError),
    *(ImportError, ModuleNotFoundError, pickle.PicklingError),
)


class Sender:
    """Replicas may run elsewhere only while they leave the controllers' values as they are.

    Otherwise each could depend on those before it, and so they must run here, in order.
    """

    def __init__(self, job: Job, is_local: bool) -> None:
        self.job, self._is_local = job, is_local
        self.obstacle: str | None = None  # once there is one, the job stays here
        self.seconds_to_check = 0.0
        self._ownership = Ownership(job.own_functions)
        self._parcel: bytes | None = None
        self._definitions: list[Any] = []
        self._relay = WarningRelay()
        self._changes = 0
        self._refusal: str | None = None
        self._state = self._present_state()

    def is_ready(self) -> bool:
        """Whether `task` may be used, until the next replica runs here."""
        if self.obstacle is not None:
            return False
        state = self._present_state()
        if state != self._state:
            has_drawn = state[1] != self._state[1]
            self._state, self._parcel, self._refusal = state, None, None
            self._changes += 1
            if self._changes > _CHANGES_ALLOWED or self.obstacle is not None:
                self.obstacle = errand.DRAWS_GLOBALLY if has_drawn else errand.CHANGES_ITS_VALUES
            return False
        self.obstacle = self.obstacle or self._refusal
        self._generator = np.random.get_state(legacy=False)  # noqa: NPY002
        if self.obstacle is None and self._parcel is None:
            try:
                self._parcel = self._packed()
            except Exception as error:
                self._give_up(error)
        return self.obstacle is None

    def require_picklable(self) -> None:
        """For an executor that the user has asked for."""
        try:
            cloudpickle.dumps(self.job)
        except Exception as error:
            raise InputError(f"executor: a controller or a flux cannot be sent: {error}") from None

    def task(self, replicas: range) -> tuple[Any, bytes]:
        wanted = errand.versions(has_own_code=bool(self.job.own_functions))
        return errand.as_task(errand.run_packed, self._parcel, wanted, replicas)

    def accepted(self, outcome: Outcome) -> Batch | None:
        """Issue its warnings. Without a batch, run the replicas here and then call `rejected`."""
        if outcome.warnings is not None:
            try:
                self._relay.issue(unpacked_report(outcome.warnings, self._definitions))
            except Warning as error:  # the caller's filters make it an exception at its line
                outcome.refusal = f"it handles a {type(error).__name__} that is an error only here"
                return None
        return outcome.batch

    def undo_draws(self) -> None:
        """Batches on threads of this process draw from its generator, even if they do not count."""
        np.random.set_state(self._generator)  # noqa: NPY002

    def rejected(self, outcome: Outcome) -> None:
        """Its replicas have now run here without an exception."""
        self._refusal = outcome.refusal
        if outcome.failure is None:
            return
        error, traceback = unpacked_report(outcome.failure, self._definitions)
        if type(error) in _SIGNS_OF_A_POOR_COPY:
            self._refusal = f"only in a worker does it raise {type(error).__name__}: {error}"
            return
        error.add_note("only a worker raises this; the same replica runs in the calling process")
        raise error from traceback

    def _present_state(self) -> tuple[str | None, int]:
        if not self.job.controllers:
            return None, 0
        start, digest = perf_counter(), None
        try:
            digest = present_digest(self.job.controllers, self._ownership)
        except Exception as error:
            self._give_up(error)
        self.seconds_to_check = perf_counter() - start
        return digest, generator_state(beside_dask=not self._is_local)

    def _packed(self) -> bytes:
        if self.job.has_feedback:
            require_unpatched()
        # The marks are for the user's code alone, and not for the names in the scenario.
        own_code = Packer(io.BytesIO(), self._ownership)
        own_code.pack(self.job.own_functions)
        if own_code.draws_globally:
            raise CannotBeSent(errand.DRAWS_GLOBALLY)
        content = io.BytesIO()
        packer = Packer(content, self._ownership)
        packer.pack(self.job)
        self._definitions = packer.definitions
        surroundings = Surroundings.present() if self._is_local else None
        process = errand.this_process()
        marks = marks_of(own_code)
        return pickle.dumps(Parcel(content.getvalue(), marks, np.geterr(), process, surroundings))

    def _give_up(self, error: Exception) -> None:
        is_explained = isinstance(error, CannotBeSent)
        self.obstacle = str(error) if is_explained else f"it cannot be sent: {error}"
