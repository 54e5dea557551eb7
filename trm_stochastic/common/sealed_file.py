"""A scenario file that a command wrote, and may write again for as long as nobody edits it."""

import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from trm_stochastic.common import outputs, size_limits
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.outputs import FileKind, Output
from trm_stochastic.common.tables.sheet import TABLE_SUFFIXES


@dataclass(frozen=True)
class Seal:
    """Ends a file with the checksum of all before it, by which a later edit shows."""

    maker: str  # such as "import"
    remedy_if_large: str

    def require_replaceable(self, path: Path, force: bool) -> None:
        _require_no_table(path)
        outputs.require_replaceable(path, self._kind, force)

    def write(self, path: Path, text: str, force: bool) -> None:
        _require_no_table(path)
        outputs.write_outputs({path: self.output(text)}, force)

    def output(self, text: str) -> Output:
        content = text.encode()
        size = len(content) + 100  # with room for the last line
        size_limits.require_within(size_limits.FILE_BYTES, size, "bytes", self.remedy_if_large)
        return Output(self._kind, content + self._last_line(content))

    @property
    def _kind(self) -> FileKind:
        return FileKind(f"an unedited {self.maker}", self._is_unedited)

    def _is_unedited(self, path: Path) -> bool:
        whole = outputs.first_bytes(path, size_limits.FILE_BYTES)
        content, mark, checksum = whole.rpartition(self._mark)
        return mark + checksum == self._last_line(content)

    @property
    def _mark(self) -> bytes:
        text = f"# Another {self.maker} may replace this file until it is edited. Checksum: "
        return text.encode()

    def _last_line(self, content: bytes) -> bytes:
        return self._mark + b"%08x\n" % zlib.crc32(content)


def without_seal(text: str) -> str:
    return re.sub(r"(?m)^# Another \w+ may replace this file .* Checksum: \w+\n?", "", text)


def _require_no_table(path: Path) -> None:
    if path.suffix.lower() in TABLE_SUFFIXES:
        raise InputError(f"{path}: that is the name of a table; a scenario's ends in .toml")
