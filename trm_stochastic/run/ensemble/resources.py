"""Where replicas run. None of this changes a result."""

import os
from concurrent.futures import Executor
from dataclasses import dataclass

from trm_stochastic.common.arguments import checked_whole
from trm_stochastic.common.errors import InputError


@dataclass(frozen=True)
class Resources:
    workers: int | None = None
    executor: Executor | str | None = None  # or the address of a Dask scheduler
    progress: bool | None = None


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def checked_resources(
    workers: int | None,
    executor: Executor | str | None,
    progress: bool | None,
    scheduler: str | None = None,
) -> Resources:
    if workers is not None:
        workers = checked_whole("workers", workers, 1)
    if executor is not None and scheduler is not None:
        raise InputError("give executor or scheduler, not both")
    return Resources(workers, scheduler if executor is None else executor, progress)
