"""What the package says about input that it cannot use."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """A scenario, file or option cannot be used. The message gives the place and the cause.

    Examples:
        >>> try:
        ...     trm.load("ring", {"road.ring.length": "-2 km"})
        ... except trm.InputError as error:
        ...     print(error)
        ring: road.ring.length: "-2 km" is negative
    """


class NeedsChain(InputError):
    """A controller asks for single vehicles or for chance, and the method has neither."""


class ScenarioWarning(UserWarning):
    """The scenario runs, but may not mean what its author intended.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("ignore", trm.ScenarioWarning)
        ...     result = trm.simulate("lane-drop", seed=1, scale=1)
    """


class BadKey(InputError):
    """A fault at `path`, below the part of a scenario that is being checked."""

    def __init__(self, cause: str, *path: str | int) -> None:
        super().__init__(cause)
        self.path = path


@contextmanager
def below(*path: str | int) -> Iterator[None]:
    """Place any InputError that is raised inside below `path`."""
    try:
        yield
    except InputError as error:
        raise BadKey(str(error), *path, *getattr(error, "path", ())) from None


@contextmanager
def prefixed(place: object) -> Iterator[None]:
    """Put `place`, such as a file or an argument, before any InputError that is raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def warn(messages: Iterable[str]) -> None:
    """Issue each as a ScenarioWarning, from the caller's line outside this package."""
    package = f"{Path(__file__).parents[1]}{os.sep}"
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, ScenarioWarning, stacklevel=level)


def shown(value: object) -> str:
    """A user's value, quoted and short enough for a one-line message."""
    text = repr(value)
    if isinstance(value, str) and '"' not in value:
        text = f'"{text[1:-1]}"'
    return text if len(text) <= 60 else text[:57] + "..."


def suggest(word: object, known: Iterable[str]) -> str:
    """Offer the nearest known word, or else list them."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(str(word).casefold(), by_folded, n=1)
    if nearest:
        return f"did you mean {shown(by_folded[nearest[0]])}?"
    if not by_folded:
        return "there are none"
    names = [shown(name) for name in by_folded.values()]
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def named(kind: str, name: Any, known: Mapping[str, T]) -> T:
    if not isinstance(name, str) or name not in known:
        raise InputError(f"no {kind} is named {shown(name)}; {suggest(name, known)}")
    return known[name]
