"""What decides a replica and what is kept of it, apart from where it runs."""

import pickle
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from trm_stochastic.scenario.scenario import Scenario

if TYPE_CHECKING:
    from trm_stochastic.control.simulation import Simulation

# A generator function that becomes a SimPy process, or a plain one that starts its own.
OwnController = Callable[["Simulation"], Any]


@dataclass(frozen=True)
class Resources:
    """Where replicas run. None of this changes a result."""

    workers: int | None = None
    executor: Executor | str | None = None  # or the address of a Dask scheduler
    progress: bool | None = None


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    method: str
    seed: int
    keep_counts: bool = False
    trips: bool = False
    measures: bool = False
    leap_tolerance: float | None = None
    time_step: float | None = None
    keep_covariance: bool = False
    controllers: tuple[OwnController, ...] = ()

    @property
    def has_feedback(self) -> bool:
        """Whether each replica needs SimPy to itself, and cannot share one schedule."""
        return bool(self.controllers) or any(
            c.needs != "nothing" for c in self.scenario.controllers
        )

    @property
    def attributes(self) -> dict[str, Any]:
        """What a result must say of it, beyond the scenario."""
        names = [getattr(each, "__name__", type(each).__name__) for each in self.controllers]
        return {"controllers": ", ".join(names)} if names else {}

    def packed(self) -> bytes:
        import cloudpickle

        return bytes(cloudpickle.dumps(self))

    @staticmethod
    def unpacked(packed: bytes) -> "Job":
        job: Job = pickle.loads(packed)
        return job
