"""The cells of one GMNS table, as ids, words and numbers."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import TypeVar

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.numbers import DecimalMark, is_blank, readings
from trm_stochastic.common.tables.table import Table
from trm_stochastic.convert.notes import one_line
from trm_stochastic.scenario.units import LARGEST

T = TypeVar("T")

# A column of whole numbers with blanks among them is often saved as 12.0.
_WHOLE = re.compile(r"(-?\d+)[.,]0{1,2}")
_TRUE, _FALSE = "1 true t yes y x wahr vrai", "0 false f no n falsch faux"
_TRUTHS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)


@dataclass(frozen=True)
class Rows:
    """One table, with blanks as "" or None. It remembers the columns that were read."""

    table: Table
    decimal: DecimalMark | None
    used: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.table.lines)

    def has(self, column: str) -> bool:
        """Whether the column holds any value."""
        return not all(map(is_blank, self.table.columns[column]))

    def set_aside(self, *columns: str) -> None:
        """Count the columns as not used, although they were read."""
        self.used.difference_update(columns)

    def with_columns(self, columns: dict[str, list[str]]) -> "Rows":
        return replace(self, table=replace(self.table, columns=self.table.columns | columns))

    def convert(self, column: str, read: Callable[[str], T]) -> list[T]:
        self.used.add(column)
        return self.table.convert(column, read)

    def texts(self, column: str) -> list[str]:
        return self.convert(column, lambda cell: "" if is_blank(cell) else cell)

    def words(self, column: str) -> list[str]:
        return self.convert(column, _word)

    def ids(self, column: str) -> list[str]:
        return self.convert(column, identifier)

    def references(self, column: str, known: Collection[str]) -> list[str]:
        """Ids of another table, also where a spreadsheet made 7 of 007 or 1,200 of 1200."""
        ids = self.ids(column)
        unknown = set(ids).difference(known, [""])
        if not unknown:
            return ids
        by_value = defaultdict(set)
        for name in known:
            for value in readings(name).values():
                by_value[value].add(name)
        meant = {}
        for name in unknown:
            alike = {each for value in readings(name).values() for each in by_value[value]}
            # Past 15 digits, different ids can have one value.
            meant[name] = alike.pop() if len(alike) == 1 and len(name) < 16 else name
        return [meant.get(name, name) for name in ids]

    def numbers(self, column: str) -> list[float | None]:
        self.used.add(column)
        values = self.table.numbers_or_blanks(
            column, self.decimal, "say --decimal . or --decimal ,"
        )
        for row, value in enumerate(values):
            if value is not None and abs(value) > LARGEST:
                raise InputError(f"{self.table.place(row, column)}: {value:g} is too large")
        return values

    def amounts(self, column: str) -> list[float | None]:
        """Numbers that cannot be negative."""
        values = self.numbers(column)
        for row, value in enumerate(values):
            if value is not None and value < 0:
                raise InputError(f"{self.table.place(row, column)}: {value:g} is negative")
        return values


def identifier(cell: str) -> str:
    if is_blank(cell):
        return ""
    whole = _WHOLE.fullmatch(cell)
    return whole[1] if whole else one_line(unicodedata.normalize("NFC", cell))


def _word(cell: str) -> str:
    """In lower case. Here "none" is a word like any other."""
    word = unicodedata.normalize("NFKC", cell).casefold()
    return word if word == "none" else identifier(word)


def read_truth(cell: str) -> bool | None:
    word = identifier(cell).casefold()
    if word and word not in _TRUTHS:
        raise InputError(f"{shown(cell)} is neither true nor false")
    return _TRUTHS.get(word)
