"""Write tables that a spreadsheet opens as they are meant."""

import codecs
from pathlib import Path
from typing import TYPE_CHECKING

from trm_stochastic.common.atomic import require_writable_as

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


def require_csv_path(path: Path) -> None:
    require_writable_as(path, (".csv",), "this is written as CSV")
