"""Digests that tell whether the user's code, or a value that it can reach, has changed."""

import hashlib
import random
from collections.abc import Sequence
from types import CodeType, SimpleNamespace
from typing import Any

import numpy as np

from trm_stochastic.run.parcel.bytecode import References
from trm_stochastic.run.parcel.marks import marks_of
from trm_stochastic.run.parcel.ownership import Namespace, Ownership
from trm_stochastic.run.parcel.packer import Packer

_PLAIN = (str, bytes, int, float)


def generator_state(beside_dask: bool = False) -> int:
    """It changes with each draw from the global generators of Python and NumPy.

    Dask itself draws from Python's, which then says nothing of a controller.
    """
    state: Any = np.random.get_state(legacy=False)  # noqa: NPY002
    numbers = [np.asarray(each).tobytes() for each in state["state"].values()]
    return hash((None if beside_dask else random.getstate(), state["gauss"], *numbers))


def present_digest(functions: Sequence[Any], ownership: Ownership) -> str:
    """To be compared within one process."""
    return _digest(Packer, functions, ownership)[0]


def digest_of_copies(copied: Any) -> str | None:
    """None if they have come to hold something that cannot be pickled."""
    try:
        return _digest(_CopyPacker, copied, Ownership())[0]
    except Exception:
        return None


def lasting_digest(functions: Sequence[Any]) -> str | None:
    """It is the same in another process with the same code and values. None if there is none."""
    try:
        digest, packer = _digest(_LastingPacker, functions, Ownership(functions))
        marks = marks_of(packer)
    except Exception:
        return None
    return hashlib.sha256(repr((digest, marks.libraries, marks.variables)).encode()).hexdigest()


def _digest(kind: type[Packer], value: Any, ownership: Ownership) -> tuple[str, Packer]:
    digest = hashlib.sha256()

    def write(part: Any) -> None:
        # An array in Fortran order comes as a buffer that cannot be hashed as it is.
        digest.update(part.raw() if hasattr(part, "raw") else part)

    packer = kind(SimpleNamespace(write=write), ownership)
    packer.pack(value)
    return digest.hexdigest(), packer


class _CopyPacker(Packer):
    def _follow_imports(self, used: References, namespace: Namespace) -> None:
        """Copies import from their parcel, whose modules are packed with them."""


class _LastingPacker(Packer):
    """Leaves out what differs between processes. What it writes cannot be loaded."""

    def persistent_id(self, value: Any) -> bytes | None:
        if type(value) is str:
            # Pickle writes an equal string in full, but the same one as a reference.
            self._texts.add(value)
            return value.encode(errors="replace")
        if type(value) in (set, frozenset) and all(type(item) in _PLAIN for item in value):
            return repr(sorted(map(repr, value))).encode()
        return None

    def reducer_override(self, value: Any) -> Any:
        if type(value) is not CodeType:
            return super().reducer_override(value)
        # Without its file and its lines, so that moving a function changes nothing.
        names = value.co_names, value.co_varnames, value.co_freevars
        steps = value.co_code, value.co_exceptiontable, list(value.co_consts)
        return tuple, ((repr(names), value.co_argcount, value.co_flags, *steps),)
