"""The one writer of every output, and its rule for which files may be replaced."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from trm_stochastic.common.atomic import Content, require_writable, write_all
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.inputs import is_input


class FileKind(NamedTuple):
    """A kind of file that the package writes."""

    earlier: str  # completes "the file is not ...", as in "an earlier result"
    is_earlier: Callable[[Path], bool]


class Output(NamedTuple):
    kind: FileKind
    content: Content


def require_suffix(path: Path, suffixes: tuple[str, ...], what_it_is: str) -> None:
    """The error suggests the first of the suffixes."""
    require_writable(path)
    if path.suffix.lower() not in suffixes:
        better = shown(path.with_suffix(suffixes[0]).name)
        raise InputError(f"{path}: {what_it_is}; give it a name such as {better}")


def require_replaceable(path: Path, kind: FileKind, force: bool) -> None:
    """Call this before long work too, so that a refusal does not waste it."""
    require_writable(path)
    if is_input(path):
        raise InputError(
            f"{path}: this file is read as an input, so it is never replaced; choose another name"
        )
    if not (force or is_replaceable(path, kind)):
        raise InputError(
            f"{path}: the file exists and is not {kind.earlier}; "
            "choose another name, or say --force to replace it"
        )


def is_replaceable(path: Path, kind: FileKind) -> bool:
    """Whether nothing of the user's is lost: the file is absent, empty or an earlier output."""
    try:
        return not path.exists() or not path.stat().st_size or kind.is_earlier(path)
    except OSError:
        return False


def write_outputs(outputs: Mapping[Path, Output], force: bool = False) -> None:
    """Write all the files or none. A failure leaves the earlier ones as they were."""
    for path, output in outputs.items():
        require_replaceable(path, output.kind, force)
    write_all({path: output.content for path, output in outputs.items()})


def first_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        return file.read(count)
