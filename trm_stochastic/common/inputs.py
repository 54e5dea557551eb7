"""Keep track of the files that a call reads, so that none of its outputs replaces one."""

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


def guarding_inputs(function: Callable[P, T]) -> Callable[P, T]:
    """Until the outermost such function returns, no file that was noted can be replaced."""

    @wraps(function)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        outer = _inputs.get()
        token = _inputs.set(set() if outer is None else outer)
        try:
            return function(*arguments, **keywords)
        finally:
            _inputs.reset(token)

    return guarded


def note_inputs(*paths: Path) -> None:
    noted = _inputs.get()
    if noted is not None:
        noted.update(path.absolute() for path in paths)


def is_input(path: Path) -> bool:
    """By the file itself, whatever link or spelling leads to it."""
    for noted in _inputs.get() or ():
        with suppress(OSError):
            if path.samefile(noted):
                return True
    return False
