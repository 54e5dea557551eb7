"""What another process or machine is asked to do, and what it answers."""

import os
import pickle
import platform
import sys
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from trm_stochastic.common import version
from trm_stochastic.network.build import build_network
from trm_stochastic.run.ensemble.batch_runner import BatchRunner
from trm_stochastic.run.parcel.copies import NotSent
from trm_stochastic.run.parcel.marks import Marks
from trm_stochastic.run.parcel.ownership import Ownership
from trm_stochastic.run.parcel.packer import unpack
from trm_stochastic.run.parcel.reports import Warned, WarningLog, WorkerTraceback, packed_report
from trm_stochastic.run.parcel.state import digest_of_copies, generator_state
from trm_stochastic.solvers.stochastic.batch import Batch

CHANGES_ITS_VALUES = "it changes a value that outlasts its replica"
DRAWS_GLOBALLY = "it draws from a global random generator, and not from sim.random"


class WrongVersion(Exception):
    """The worker's installation differs from the caller's."""


class Surroundings(NamedTuple):
    """The caller's, which a process of our own takes on."""

    folder: str
    module_path: list[str]
    variables: dict[str, str]

    @classmethod
    def present(cls) -> "Surroundings":
        return cls(os.path.realpath(os.curdir), list(sys.path), dict(os.environ))

    def adopt(self) -> None:
        os.chdir(self.folder)
        sys.path[:] = self.module_path
        for name in os.environ.keys() - self.variables.keys():
            del os.environ[name]
        os.environ.update(self.variables)


class Parcel(NamedTuple):
    job: bytes
    marks: Marks
    float_errors: Any  # as `np.geterr` gives them
    sender: tuple[str, int]
    surroundings: Surroundings | None


@dataclass
class Outcome:
    """Without a batch, it is up to the caller to run these replicas."""

    batch: Batch | None = None
    warnings: bytes | None = None
    failure: bytes | None = None  # the exception and its traceback
    refusal: str | None = None  # why a copy of the user's code does not serve
    is_from_home: bool = False  # from a thread of the caller's own process


def versions(has_own_code: bool) -> dict[str, str]:
    """What a worker must share with the caller. Each Python has bytecode of its own."""
    python = {"Python": "{}.{}".format(*sys.version_info)} if has_own_code else {}
    return {"trm-stochastic": version.__version__, **python}


def require_versions(wanted: dict[str, str]) -> None:
    for name, installed in versions(has_own_code=True).items():
        if wanted.get(name, installed) != installed:
            raise WrongVersion(f"a worker has {name} {installed} and not {wanted[name]}")


def as_task(function: Callable[..., Any], *arguments: Any) -> tuple[Any, bytes]:
    """A function and its argument, which a scheduler can pass on without this package."""
    return pickle.loads, pickle.dumps(_Call(function, arguments))


class _Call:
    """Unpickling it makes the call."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def run_packed(packed_parcel: bytes, wanted: dict[str, str], replicas: range) -> Outcome:
    """Without replicas it only gets ready. An ImportError means that a module is not installed."""
    require_versions(wanted)
    with _UNPACKING:
        copies = _copies_of(packed_parcel)
        try:
            copy = copies.take()
        except ImportError:
            raise
        except (Exception, NotSent) as error:
            return Outcome(refusal=f"a worker cannot load it: {type(error).__name__}: {error}")
    outcome = copy.run(replicas)
    outcome.is_from_home = copy.is_at_home
    copies.give_back(copy, is_intact=outcome.batch is not None)
    return outcome


class _Copy:
    """The job, made ready in this process."""

    def __init__(self, parcel: Parcel) -> None:
        self._parcel = parcel
        # On a thread of the caller's own process, warnings and imports are the caller's already.
        self.is_at_home = parcel.sender == this_process()
        self._unpacked = unpack(parcel.job)
        job = self._unpacked.value
        self.has_controllers = bool(job.controllers)
        self._runner = BatchRunner(job, build_network(job.scenario))
        self._runner.prepare()
        self._first_values = self._values()

    def run(self, replicas: range) -> Outcome:
        difference = self._parcel.marks.difference()
        if difference is not None:
            return Outcome(refusal=difference)
        if self.is_at_home and any(map(_is_warning_class, self._unpacked.definitions)):
            return Outcome(refusal="your filters would not know the copies of its warnings")
        if not replicas:
            return Outcome(Batch(replicas, {}, {}))
        heard: Counter[Warned] = Counter()
        listening = nullcontext() if self.is_at_home else WarningLog.keeping(heard)
        modules, generators = set(sys.modules), self._generators()
        try:
            with listening, np.errstate(**self._parcel.float_errors):
                batch = self._runner.run(replicas)
        except NotSent as error:
            return Outcome(refusal=str(error))
        except BaseException as error:
            return Outcome(failure=self._report((error, WorkerTraceback.of(error))))
        finally:
            imported = [] if self.is_at_home else _forget_own_modules(sys.modules.keys() - modules)
        if self.has_controllers:
            refusal = self._lasting_effect(imported, generators)
            if refusal is not None:
                return Outcome(refusal=refusal)
        return Outcome(batch, self._report(heard) if heard else None)

    def _lasting_effect(self, imported: list[str], generators: int) -> str | None:
        if imported:
            return f"a worker would import {imported[0]} from its file"
        if self._generators() != generators:
            return DRAWS_GLOBALLY
        values = self._values()
        if values is None or values != self._first_values or self._parcel.marks.difference():
            return CHANGES_ITS_VALUES
        return None

    def _generators(self) -> int:
        return generator_state(beside_dask=self._parcel.surroundings is None)

    def _values(self) -> str | None:
        if not self.has_controllers:
            return None
        return digest_of_copies((self._unpacked.value.controllers, self._unpacked.modules))

    def _report(self, value: Any) -> bytes:
        return packed_report(value, self._unpacked.definitions)


class _Copies:
    """Threads share one copy of a job, unless it has controllers, which might change it."""

    def __init__(self, parcel: Parcel) -> None:
        self._parcel = parcel
        self._idle: list[_Copy] = []

    def take(self) -> _Copy:
        if self._parcel.surroundings is not None:
            self._parcel.surroundings.adopt()
        if not self._idle:
            self._idle.append(_Copy(self._parcel))
        return self._idle.pop() if self._idle[-1].has_controllers else self._idle[-1]

    def give_back(self, copy: _Copy, is_intact: bool) -> None:
        if copy.has_controllers and is_intact:
            with _UNPACKING:
                self._idle.append(copy)


_UNPACKING = threading.Lock()


@lru_cache(maxsize=4)
def _copies_of(packed_parcel: bytes) -> _Copies:
    return _Copies(pickle.loads(packed_parcel))


def _is_warning_class(definition: Any) -> bool:
    return isinstance(definition, type) and issubclass(definition, Warning)


def _forget_own_modules(names: set[str]) -> list[str]:
    """They came from files, which the caller's modules of those names need not match."""
    own = sorted(name for name in names if _is_own_file(name))
    for name in own:
        sys.modules.pop(name, None)
    return own


def _is_own_file(name: str) -> bool:
    namespace = getattr(sys.modules.get(name), "__dict__", {})
    return namespace.get("__name__") == name and Ownership().owns(namespace)
