"""Read a text file in whatever encoding its editor chose."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.inputs import note_inputs

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)
_BYTE_OUTSIDE_UTF_8 = re.compile("[\udc80-\udcff]")
# As left by a copy from a README or a chat.
_FENCED = re.compile(r"(\s*)```\w*[ \t]*(\n.*\n)```\s*", re.DOTALL)


def read_text(path: Path) -> tuple[str, list[str]]:
    """The file's text with plain newlines, and a warning if its encoding had to be assumed."""
    return decode(path, read_bytes(path))


def decode(path: Path, content: bytes, expected: Sequence[str] = ()) -> tuple[str, list[str]]:
    """As `read_text`. Words that are `expected` in the text tell one code page from another."""
    warnings = []
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding.startswith(("utf-16", "utf-32")):
            raise InputError(f"{path}: the {encoding.upper()} text is damaged or cut off") from None
        text, page = _decode_legacy(content.removeprefix(codecs.BOM_UTF8), expected)
        warnings.append(
            f"{path} is not UTF-8 and was read as Windows-{page}; "
            "save it as UTF-8 if any name looks wrong"
        )
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; save it as UTF-8 text")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    fenced = _FENCED.fullmatch(text)
    return (fenced[1] + fenced[2] if fenced else text), warnings


def _decode_legacy(content: bytes, expected: Sequence[str]) -> tuple[str, int]:
    telling = [word.casefold() for word in expected if not word.isascii()]
    if telling:
        for page in _CODE_PAGES:
            text = content.decode(f"cp{page}", errors="replace")
            if all(word in text.casefold() for word in telling):
                return text, page
    # Byte by byte, so that one stray letter does not spoil a file that is otherwise UTF-8.
    text = content.decode("utf-8", errors="surrogateescape")
    return _BYTE_OUTSIDE_UTF_8.sub(_as_western, text), _CODE_PAGES[0]


def _as_western(escaped: re.Match[str]) -> str:
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def read_bytes(path: Path) -> bytes:
    note_inputs(path)
    try:
        with path.open("rb") as file:
            content = file.read(size_limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(content) > size_limits.FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {size_limits.FILE_BYTES:,} bytes")
    return content


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero byte beside each Latin letter.
    head = content[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return "utf-8"
