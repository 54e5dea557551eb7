"""Find and read the tables of a GMNS folder."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.header import NoHeader
from trm_stochastic.common.tables.numbers import DecimalMark, is_blank, readings
from trm_stochastic.common.tables.sheet import TABLE_SUFFIXES
from trm_stochastic.common.tables.table import Table, read_table
from trm_stochastic.convert.gmns.columns import LAYOUTS
from trm_stochastic.convert.notes import Notes, one_line
from trm_stochastic.scenario.units import LARGEST

_ESSENTIAL = ("node", "link")
# A column of whole numbers with blanks among them is often saved as 12.0.
_WHOLE = re.compile(r"(-?\d+)[.,]0{1,2}")


@dataclass(frozen=True)
class Rows:
    """One table, with blanks as "" or None."""

    table: Table
    decimal: DecimalMark | None

    def __len__(self) -> int:
        return len(self.table.lines)

    def texts(self, column: str) -> list[str]:
        return self.table.convert(column, lambda cell: "" if is_blank(cell) else cell)

    def words(self, column: str) -> list[str]:
        return self.table.convert(column, _word)

    def ids(self, column: str) -> list[str]:
        return self.table.convert(column, identifier)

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


class Folder:
    def __init__(self, path: Path, decimal: DecimalMark | None, notes: Notes) -> None:
        if not path.is_dir():
            cause = "this is a file; give the folder of node.csv and link.csv"
            raise InputError(f"{path}: {cause if path.exists() else 'no such folder'}")
        self.path, self._decimal, self._notes = path, decimal, notes
        self._files: defaultdict[str, list[Path]] = defaultdict(list)
        self._opened: set[Path] = set()
        try:
            files = sorted(path.iterdir())
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        for file in files:
            if file.suffix.lower() in TABLE_SUFFIXES and not file.name.startswith((".", "~$")):
                self._files[file.stem.casefold()].append(file)
        # osm2gmns can put one prefix before every name.
        prefixes = [stem.removesuffix("link") for stem in self._files if stem.endswith("link")]
        prefixes = [prefix for prefix in prefixes if f"{prefix}node" in self._files]
        self._prefix = prefixes[0] if len(prefixes) == 1 else ""

    def essential(self, name: str) -> Rows:
        rows = self.optional(name)
        if rows is None:
            inner = sorted(self.path.glob(f"*/{name}.csv"))
            hint = f"; did you mean {inner[0].parent}?" if inner else ""
            raise InputError(f"{self.path}: there is no {name}.csv or {name}.xlsx here{hint}")
        return rows

    def optional(self, name: str) -> Rows | None:
        """The table, unless it is absent, has no rows, or is some other tool's of that name."""
        layout = LAYOUTS[name]
        stems = (prefix + stem for prefix in (self._prefix, "") for stem in layout.files.split("|"))
        files = [file for stem in stems for file in self._files.get(stem, ())]
        if not files:
            return None
        file = files[0]
        twins = self._files[file.stem.casefold()][1:]
        if twins:
            text = f"{shown(file.name)} is read, and not {shown(twins[0].name)}"
            self._notes.add("problem", text)
        self._opened.add(file)
        required, optional = (
            [column.split("|") for column in columns.split()] for columns in layout[1:]
        )
        try:
            table = read_table(
                file,
                [names[0] for names in required],
                optional=[names[0] for names in optional],
                aliases={names[0]: names[1:] for names in required + optional},
                repeatable=["ctrl_type", "name"],
                may_be_empty=name not in _ESSENTIAL,
            )
        except NoHeader as error:
            if name in _ESSENTIAL:
                raise
            self._notes.add("problem", f"not used: {error}")
            return None
        for warning in table.warnings:
            self._notes.add("assumed", warning)
        return Rows(table, self._decimal) if table.lines else None

    def unread(self) -> list[str]:
        files = (file for files in self._files.values() for file in files)
        return [f.name for f in files if f not in self._opened and f.suffix.lower() != ".txt"]
