"""Read how much of each row was really measured."""

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.header import fold
from trm_stochastic.common.tables.numbers import is_blank, readings
from trm_stochastic.convert.calibration.columns import Columns, matches
from trm_stochastic.convert.calibration.headings import words_of
from trm_stochastic.convert.calibration.quality_headings import (
    IMPUTED_WORDS,
    OBSERVED_WORDS,
    Meaning,
    names_a_quantity,
    says_percent,
)
from trm_stochastic.convert.notes import Notes

_YES = {"true", "t", "yes", "y", "x", "*", "wahr", "ja", "vrai", "oui"}
_NO = {"false", "f", "no", "n", "falsch", "nein", "faux", "non"}
_MEASURED = OBSERVED_WORDS | {"actual", "real", "raw", "original", "ok"}


def observed_shares(columns: Columns, notes: Notes) -> Floats:
    """From 0 to 1 for each row. Where several columns tell, the least counts."""
    shares = np.ones(len(columns))
    for name, quality in columns.source.quality.items():
        try:
            if quality.meaning == "status":
                found = _statuses(columns, name, notes)
            else:
                found = _shares(columns, name, quality.meaning, notes)
        except InputError as error:
            if quality.is_plain:
                raise
            notes.add("problem", f"no reading is taken for imputed by {error}")
        else:
            shares = np.minimum(shares, found)
    return shares


def _statuses(columns: Columns, name: str, notes: Notes) -> Floats:
    shares = np.array(columns.table.convert(name, _from_status))
    codes = set(columns.table.columns[name]) - {""}
    if not shares.all():
        notes.add("assumed", f"{shown(name)} tells in words which readings are imputed")
    elif len(codes) > 1:
        notes.add(
            "assumed",
            f"{shown(name)} marks no reading as imputed; "
            f"if it is the share that was measured, say observed = {shown(name)}",
        )
    return shares


def _from_status(text: str) -> float:
    words = {*words_of(text)}
    return 0.0 if words & IMPUTED_WORDS and not words & {"not", "no", "non"} else 1.0


def _shares(columns: Columns, name: str, meaning: Meaning, notes: Notes) -> Floats:
    table = columns.table
    cells = table.columns[name]
    texts = {cell for cell in set(cells) if not _is_void(cell, columns)}
    bare = [min(readings(text).values()) for text in texts if readings(text)]
    # A spreadsheet keeps 85 % as 0.85, so the values tell the scale and the heading does not.
    whole = 100.0 if max(bare, default=0) > 1 else 1.0

    def share(text: str) -> float:
        return _share(text, meaning, whole) if text in texts else np.nan

    shares = np.array(table.convert(name, share))
    heading = table.headings[name]
    is_percent = says_percent(f"{heading} {table.units.get(name, '')}")
    is_percent |= 100 in bare and not names_a_quantity(heading)
    if whole == 100 and not is_percent and not getattr(columns.options, meaning):
        row = next(
            row for row, cell in enumerate(cells) if max(readings(cell).values(), default=0) > 1
        )
        raise InputError(
            f"{table.place(row, name)}: {shown(cells[row])} could be a percentage, a count or a "
            f"code; if the column holds percentages say {meaning} = {shown(name)}, or else write "
            "it as 0 and 1"
        )
    scale = f", from 0 to {whole:g}" if bare else ""
    notes.add("assumed", f"{shown(heading)} tells how much of a reading is {meaning}{scale}")
    blanks = np.isnan(shares)
    if meaning == "imputed":
        shares[blanks] = 1.0
    elif all(text.casefold() in _YES for text in texts) and texts:
        shares[blanks] = 0.0  # ticks, which mark only the rows that were observed
    elif blanks.any():
        text = f"a row is observed where {shown(heading)} is empty"
        notes.add("assumed", text, f"{blanks.sum():,} in {columns.source.label}")
        shares[blanks] = 1.0
    return shares


def _is_void(text: str, columns: Columns) -> bool:
    """A mark such as missing = 0 is meant for the readings, and 0 % is no missing share."""
    number = readings(text)
    if number and 0 <= min(number.values()) <= 100:
        return False
    return is_blank(text) or any(matches(text, mark) for mark in columns.options.missing)


def _share(text: str, meaning: Meaning, whole: float) -> float:
    """The share that was observed, from a number, a yes or no, or a word such as "imputed"."""
    word = fold(text)
    if word in _MEASURED or word in IMPUTED_WORDS:
        return float(word in _MEASURED)
    if word in _YES or word in _NO:
        stated = float(word in _YES)
    else:
        number = readings(text.removesuffix("%"))
        stated = min(number.values(), default=np.nan) / (100 if text.endswith("%") else whole)
    if not 0 <= stated <= 1:
        raise InputError(
            f"{shown(text)} is neither a share from 0 to 100 % nor a yes or no; correct it, or "
            f'if the column is not about imputed readings, say {meaning} = "none"'
        )
    return stated if meaning == "observed" else round(1 - stated, 12)
