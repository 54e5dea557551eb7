"""Write files so that a failure leaves the earlier ones as they were."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from trm_stochastic.common.errors import InputError

# All of a file at once, or in pieces so that a large one need never be in memory.
Content = bytes | memoryview | Iterable[bytes]


def require_writable(path: Path) -> None:
    """Raise an InputError unless a file can be put at `path`. Nothing is left behind."""
    try:
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is not an ordinary file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot be written: the file is read-only")
        folder = next(parent for parent in target.parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"{path}: cannot be written: {folder} is a file, not a folder")
        # Permissions alone say nothing of a read-only or virtual file system.
        with tempfile.TemporaryFile(dir=folder):
            pass
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", error)
        if isinstance(error, FileNotFoundError):  # which is how a virtual file system refuses
            cause = "no file can be made in that folder"
        raise InputError(f"{path}: cannot be written: {cause}") from None


def write_all(contents: Mapping[Path, Content]) -> None:
    """Write every file in full before any takes the place of an earlier one.

    A symbolic link is followed, and a file that is replaced keeps its permissions.
    """
    targets: dict[Path, Path] = {}  # by draft
    try:
        for path, content in contents.items():
            target = path.resolve()
            draft = target.with_name(f".trm-{secrets.token_hex(6)}.part")
            targets[draft] = target
            try:
                _write_draft(draft, content, target)
            except OSError as error:
                raise OSError(error.errno, error.strerror or str(error), str(path)) from None
        for draft, target in targets.items():
            draft.replace(target)
    finally:
        for draft in targets:
            draft.unlink(missing_ok=True)


def _write_draft(draft: Path, content: Content, target: Path) -> None:
    draft.parent.mkdir(parents=True, exist_ok=True)
    with draft.open("xb") as file:
        file.writelines([content] if isinstance(content, bytes | memoryview) else content)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)
