"""Write tables that a spreadsheet opens as they are meant."""

import codecs
from pathlib import Path
from typing import TYPE_CHECKING

from trm_stochastic.common.outputs import FileKind, first_bytes

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(table: "pd.DataFrame") -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    texts = table.select_dtypes(exclude=["number", "bool"]).columns
    table = table.assign(**{name: table[name].map(as_text) for name in texts})
    text: str = table.rename(columns=as_text).to_csv(index=False, lineterminator="\n")
    # Without the mark, a spreadsheet takes UTF-8 for its own code page.
    return (b"" if text.isascii() else codecs.BOM_UTF8) + text.encode(errors="replace")


def as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def header_of(path: Path) -> str:
    return first_bytes(path, 100_000).decode("utf-8-sig", "replace").partition("\n")[0].strip()


def table_with(first_columns: str, last_columns: str, earlier: str) -> FileKind:
    """The kind of table whose header begins and ends so, to which no user has added."""

    def is_earlier(path: Path) -> bool:
        header = header_of(path)
        return header.startswith(f"{first_columns},") and header.endswith(f",{last_columns}")

    return FileKind(earlier, is_earlier)
