"""A scenario file that a command wrote, and may write again for as long as nobody edits it."""

import zlib
from dataclasses import dataclass
from pathlib import Path

from trm_stochastic.common import size_limits
from trm_stochastic.common.atomic import require_writable, write_all
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.tables.sheet import TABLE_SUFFIXES


@dataclass(frozen=True)
class Seal:
    """Ends a file with the checksum of all before it, by which a later edit shows."""

    maker: str  # "import" or "calibration"
    remedy_if_large: str

    def require_replaceable(self, path: Path, force: bool) -> None:
        """Refuse to replace anything but an empty file or an unedited one of this maker."""
        require_writable(path)
        if path.suffix.lower() in TABLE_SUFFIXES:
            raise InputError(f"{path}: that is the name of a table; a scenario's ends in .toml")
        if force or not path.exists():
            return
        with path.open("rb") as file:
            content, mark, checksum = file.read(size_limits.FILE_BYTES).rpartition(self._mark)
        is_empty = not content and not checksum
        if not is_empty and mark + checksum != self._last_line(content):
            raise InputError(
                f"{path}: the file exists and is not an unedited {self.maker}; "
                "choose another name, or say --force to replace it"
            )

    def write(self, path: Path, text: str, force: bool) -> None:
        self.require_replaceable(path, force)
        content = text.encode()
        size = len(content) + 100  # with room for the last line
        size_limits.require_within(size_limits.FILE_BYTES, size, "bytes", self.remedy_if_large)
        write_all({path: content + self._last_line(content)})

    @property
    def _mark(self) -> bytes:
        text = f"# Another {self.maker} may replace this file until it is edited. Checksum: "
        return text.encode()

    def _last_line(self, content: bytes) -> bytes:
        return self._mark + b"%08x\n" % zlib.crc32(content)
