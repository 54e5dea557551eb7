"""Read SUMO's XML files, plain or gzipped, within limits and with the line of each element."""

import gzip
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import BufferedIOBase
from pathlib import Path
from xml.parsers import expat

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import InputError, prefixed, shown
from trm_stochastic.common.inputs import note_inputs

_CHUNK = 1 << 20
_LARGEST = 1e15
_GZIP_MARK = b"\x1f\x8b"
_SECONDS_IN = (1, 60, 3600, 86400)


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    path: Path
    line: int
    children: list["Element"] = field(default_factory=list)

    @property
    def place(self) -> str:
        name = f" {shown(self.attributes['id'])}" if "id" in self.attributes else ""
        return f"{self.path}, line {self.line}: {self.tag}{name}"

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def __contains__(self, key: str) -> bool:
        return key in self.attributes

    def get(self, key: str, default: str = "") -> str:
        return self.attributes.get(key, default)

    def text(self, key: str) -> str:
        if not self.get(key).strip():
            raise self.fault(f"it has no {key}")
        return self.attributes[key]

    def number(self, key: str, default: float | None = None, *, positive: bool = False) -> float:
        """It is never negative. Without a default, the attribute is required."""
        if default is not None and key not in self:
            return default
        text = self.text(key)
        with prefixed(f"{self.place}: {key}"):
            return read_number(text, positive=positive)

    def seconds(self, key: str, default: float | None = None) -> float:
        if default is not None and key not in self:
            return default
        text = self.text(key)
        with prefixed(f"{self.place}: {key}"):
            return read_seconds(text)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]


def read_number(text: str, *, positive: bool = False) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{shown(text)} is not a number")
    if number > _LARGEST:
        raise InputError(f"{shown(text)} is too large")
    if number < 0 or (positive and number == 0):
        raise InputError(f"{shown(text)} must be {'above 0' if positive else '0 or more'}")
    return number


def read_seconds(text: str) -> float:
    """Seconds, or [days:]hours:minutes:seconds."""
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        parts = []
    if len(parts) not in (1, 3, 4) or not all(abs(part) <= _LARGEST for part in parts):
        raise InputError(f'{shown(text)} is not a time; write seconds, or a time like "07:30:00"')
    total = sum(abs(part) * size for part, size in zip(parts[::-1], _SECONDS_IN, strict=False))
    return math.copysign(total, parts[0])


class XmlFiles:
    """The files of one import, which share the limits."""

    def __init__(self) -> None:
        self._bytes = self._files = 0

    def root_tag(self, path: Path) -> str:
        parser = _Parser(path)
        with _opened(path) as file:
            for _ in range(size_limits.XML_TAG_BYTES // _CHUNK):
                parser.feed(file.read(_CHUNK))
                if parser.root:
                    return parser.root
        raise InputError(f"{path}: no element begins within {size_limits.XML_TAG_BYTES:,} bytes")

    def elements(self, path: Path, within: tuple[Path, ...] = ()) -> Iterator[Element]:
        """The children of the root, one at a time. An `include` gives those of its file."""
        self._admit(path)
        parser = _Parser(path)
        with _opened(path) as file:
            while not parser.has_ended:
                for element in parser.feed(file.read(_CHUNK)):
                    if element.tag == "include":
                        yield from self._included(element, (*within, path))
                    else:
                        yield element

    def _included(self, include: Element, within: tuple[Path, ...]) -> Iterator[Element]:
        path = include.path.parent / include.text("href")
        if not path.is_file():
            raise include.fault(f"there is no file {path}")
        if any(path.samefile(outer) for outer in within):
            raise include.fault(f"{path.name} includes itself")
        with prefixed(include.place):
            what, remedy = "levels of included files", "list the files in the configuration"
            size_limits.require_within(size_limits.XML_INCLUDES, len(within), what, remedy)
        return self.elements(path, within)

    def _admit(self, path: Path) -> None:
        """Count the file before any of it is parsed."""
        self._files += 1
        with _opened(path) as file:
            if isinstance(file, gzip.GzipFile):
                while self._bytes <= size_limits.XML_BYTES and file.peek(1):
                    self._bytes += len(file.read(_CHUNK))
            else:
                self._bytes += path.stat().st_size
        with prefixed(path):
            what, remedy = "bytes of unpacked XML or more", "cut out a smaller area or time"
            size_limits.require_within(size_limits.XML_BYTES, self._bytes, what, remedy)
            size_limits.require_within(size_limits.XML_FILES, self._files, "files", "join them")


@contextmanager
def _opened(path: Path) -> Iterator[BufferedIOBase]:
    if not path.is_file():
        cause = "this is a folder, not a file" if path.is_dir() else "there is no such file"
        raise InputError(f"{path}: {cause}")
    note_inputs(path)
    try:
        with path.open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP_MARK) else file
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzipped file is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


class _Parser:
    def __init__(self, path: Path) -> None:
        self.root, self.has_ended = "", False
        self._path, self._fed, self._held = path, 0, 0
        self._open: list[Element] = []
        self._done: list[Element] = []
        self._expat = expat.ParserCreate()
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.EntityDeclHandler = self._refuse_entity

    def feed(self, chunk: bytes) -> list[Element]:
        """The children of the root that this chunk completes. An empty chunk ends the file."""
        self.has_ended, self._fed = not chunk, self._fed + len(chunk)
        if not self._fed:
            raise InputError(f"{self._path}: the file is empty")
        try:
            self._expat.Parse(chunk, self.has_ended)
        except InputError as error:
            raise self._fault(str(error)) from None
        except expat.ExpatError as error:
            raise self._fault(f"this is not valid XML: {expat.ErrorString(error.code)}") from None
        except (LookupError, ValueError):
            raise self._fault("its encoding cannot be read; save it as UTF-8") from None
        # The parser starts an unfinished tag anew with each chunk.
        if self._fed - self._expat.CurrentByteIndex > size_limits.XML_TAG_BYTES:
            raise self._fault(f"a tag is past the limit of {size_limits.XML_TAG_BYTES:,} bytes")
        done, self._done = self._done, []
        return done

    def _fault(self, cause: str) -> InputError:
        return InputError(f"{self._path}, line {self._expat.CurrentLineNumber}: {cause}")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.root = self.root or tag
        self._open.append(Element(tag, attributes, self._path, self._expat.CurrentLineNumber))
        if len(self._open) > size_limits.XML_DEPTH:
            raise InputError(f"elements are nested past the limit of {size_limits.XML_DEPTH}")
        self._held = self._held + 1 if len(self._open) > 2 else 0
        if self._held > size_limits.XML_CHILDREN:
            raise InputError(f"an element holds more than {size_limits.XML_CHILDREN:,} others")

    def _end(self, _tag: str) -> None:
        element = self._open.pop()
        if len(self._open) > 1:
            self._open[-1].children.append(element)
        elif self._open:
            self._done.append(element)

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise InputError(f"it declares the entity {shown(name)}; write out what that stands for")
