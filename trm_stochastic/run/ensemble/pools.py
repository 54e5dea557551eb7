"""Workers outside this process: a user's executor, a Dask cluster, or processes of our own."""

import os
import socket
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from time import monotonic
from typing import Any, Self

import cloudpickle

from trm_stochastic.common.errors import InputError, shown, warn
from trm_stochastic.common.version import __version__
from trm_stochastic.run.ensemble.batch_runner import run_packed
from trm_stochastic.solvers.job import Job
from trm_stochastic.solvers.stochastic.batch import Batch

_SECONDS_TO_CONNECT = 10
_SECONDS_IDLE = 60

Submit = Callable[[range], Future[Batch]]


@contextmanager
def connected(executor: Executor | str | None) -> Iterator[Any]:
    """A client for the address of a Dask scheduler. Anything else passes through."""
    if not isinstance(executor, str):
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(f"executor: {shown(executor)} is not a concurrent.futures.Executor")
        yield executor
        return
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError(
            'scheduler: this needs Dask; pip install "trm-stochastic[cluster]"'
        ) from None
    try:
        # A client that fails to start hangs for a while, and then ends in a traceback.
        socket.create_connection(get_address_host_port(executor), _SECONDS_TO_CONNECT).close()
        client = Client(executor, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = "no Dask scheduler answers there" if isinstance(error, OSError) else str(error)
        raise InputError(f"scheduler: {shown(executor)}: {cause}") from None
    with client:
        yield client


@contextmanager
def remote(job: Job, executor: Executor | str) -> Iterator[tuple[Submit, int]]:
    """How to submit a batch, and how many can run at once."""
    try:
        packed = cloudpickle.dumps(job)
    except Exception as error:
        raise InputError(f"executor: a controller or a flux cannot be sent: {error}") from None
    with connected(executor) as client:
        slots = getattr(client, "_max_workers", None) or os.cpu_count() or 1
        if hasattr(client, "get_executor"):
            slots = sum(client.nthreads().values())
            if not slots:
                warn(["the scheduler has no workers yet; the run waits for one"])
            # Dask would merge the equal calls of two runs, and then cancel both with either.
            client, slots = client.get_executor(pure=False), max(slots, 4)
        yield partial(client.submit, run_packed, packed, __version__), slots


class Processes:
    """Local ones, for replicas with controllers. They stay a minute for the next run.

    They are not used for a controller that cannot be sent or that keeps notes outside its replica.
    """

    _up_until = 0.0

    def __init__(self, job: Job, count: int) -> None:
        self._job, self.count = job, count
        self._pool: Any = None
        self._starting: list[Future[Batch]] = []
        self._controllers_at_first = self._packed_controllers()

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
            Processes._up_until = monotonic() + _SECONDS_IDLE

    def are_ready(self) -> bool:
        """The first call starts them. Make it after some replica has run here."""
        if self._pool is None and self._controllers_at_first is not None:
            if self._packed_controllers() != self._controllers_at_first:
                self._controllers_at_first = None
                return False
            from loky import get_reusable_executor

            self._pool = get_reusable_executor(self.count, timeout=_SECONDS_IDLE)
            self._packed = cloudpickle.dumps(self._job)
            self._starting = [self.submit(range(0)) for _ in range(self.count)]
        return any(future.done() and not future.exception() for future in self._starting)

    def submit(self, replicas: range) -> Future[Batch]:
        return self._pool.submit(run_packed, self._packed, __version__, replicas)  # type: ignore[no-any-return]

    def _packed_controllers(self) -> bytes | None:
        fluxes = [road.flux for road in self._job.scenario.roads if callable(road.flux)]
        try:
            return bytes(cloudpickle.dumps([*self._job.controllers, *fluxes]))
        except Exception:
            return None
