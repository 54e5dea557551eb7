"""Workers outside this process: a user's executor, a Dask cluster, or processes of our own."""

import os
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from time import monotonic
from typing import Any, Generic, Self, TypeVar

from trm_stochastic.common.errors import InputError, warn
from trm_stochastic.common.version import __version__
from trm_stochastic.run.ensemble.cluster import ClusterWatch
from trm_stochastic.run.ensemble.cluster import connected as connected
from trm_stochastic.run.ensemble.errand import Outcome, WrongVersion
from trm_stochastic.run.ensemble.sender import Sender

Work = TypeVar("Work")
Answer = TypeVar("Answer")

SECONDS_IDLE = 60
_FEWEST_SLOTS_OF_A_CLUSTER = 4


class Remote(Generic[Work, Answer]):
    """A user's executor or a Dask client. `task` gives a function and its argument."""

    def __init__(self, task: Callable[[Work], tuple[Any, bytes]], executor: Any) -> None:
        self._task, self._executor = task, executor
        self._watch: ClusterWatch | None = None
        self._place = "executor"
        self.count: int = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        if hasattr(executor, "get_executor"):
            self._watch = ClusterWatch(executor)
            self._place = self._watch.place
            self.count = max(self._watch.threads, _FEWEST_SLOTS_OF_A_CLUSTER)
            # Dask would merge the equal calls of two runs, and then cancel both with either.
            self._executor = executor.get_executor(pure=False)

    def submit(self, work: Work) -> Future[Answer]:
        try:
            return self._executor.submit(*self._task(work))  # type: ignore[no-any-return]
        except Exception as error:
            raise self._explained(error) from None

    def outcome(self, future: Future[Answer]) -> Answer:
        """What the replicas raise is in the outcome, so any exception here is the workers' own."""
        try:
            return future.result()
        except Exception as error:
            raise self._explained(error) from None

    def check(self) -> None:
        if self._watch is not None:
            self._watch.check()

    def _explained(self, error: Exception) -> InputError:
        if self._watch is not None:
            self._watch.count_threads()
        cause = f"{type(error).__name__}: {error}"
        if isinstance(error, WrongVersion):
            cause = f"{error}; install the same on all"
        elif isinstance(error, ImportError) and str(error.name).startswith("trm_stochastic"):
            cause = f"a worker lacks trm-stochastic {__version__}; install the same on all"
        elif isinstance(error, ImportError):
            cause = f"a worker lacks a library that the run needs: {error}; install it on all"
        elif isinstance(error, CancelledError):
            cause = "it has cancelled a batch of the run"
        elif isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            cause = "a worker has died while it ran a batch; it may have run out of memory"
        return InputError(f"{self._place}: {cause}")


class Processes:
    """Local ones, for replicas with controllers. They stay a minute for the next run."""

    _up_until = 0.0

    def __init__(self, sender: Sender, count: int) -> None:
        self._sender, self.count = sender, count
        self._pool: Any = None
        self._starting: list[Future[Outcome]] = []

    @classmethod
    def seconds_to_pay_off(cls) -> float:
        """How much work must be left for them to help. It is little while they are still up."""
        return 0.05 if monotonic() < cls._up_until else 1.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is not None and self._pool is not None:
            self._pool.shutdown(wait=False, kill_workers=True)
            Processes._up_until = 0.0
        elif self._pool is not None:
            Processes._up_until = monotonic() + SECONDS_IDLE

    def are_ready(self) -> bool:
        """Whether they can take over now. They start at the first call that finds the job fit."""
        if self._pool is not None and not any(future.done() for future in self._starting):
            return False
        is_fit = self._sender.is_ready()
        if is_fit and self._pool is None:
            from loky import get_reusable_executor

            self._pool = get_reusable_executor(self.count, timeout=SECONDS_IDLE)
            self._starting = [self.submit(range(0)) for _ in range(self.count)]
            return False
        return is_fit

    def come_up(self) -> bool:
        """Wait for them, if they have been started. Returns whether they are ready."""
        if all(future.done() for future in self._starting):
            return False
        wait(self._starting, return_when=FIRST_COMPLETED)
        return self.are_ready()

    def submit(self, replicas: range) -> Future[Outcome]:
        try:
            return self._pool.submit(*self._sender.task(replicas))  # type: ignore[no-any-return]
        except BrokenExecutor as error:
            failed: Future[Outcome] = Future()
            failed.set_exception(error)
            return failed

    def outcome(self, future: Future[Outcome]) -> Outcome:
        """Whatever keeps them from the job, the caller can still do it."""
        try:
            return future.result()
        except BrokenExecutor:
            self._sender.obstacle = "a worker process has died"
            warn([f"{self._sender.obstacle}, so the run goes on in this process"])
            return Outcome()
        except Exception as error:
            return Outcome(refusal=str(error))

    def check(self) -> None:
        """loky itself notices a process that dies."""
