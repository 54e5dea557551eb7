"""Find and read the tables of a GMNS folder, and remember what was read."""

from collections import defaultdict
from pathlib import Path

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.header import NoHeader
from trm_stochastic.common.tables.numbers import DecimalMark
from trm_stochastic.common.tables.sheet import TABLE_SUFFIXES
from trm_stochastic.common.tables.table import read_table
from trm_stochastic.convert.gmns.columns import LAYOUTS
from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.notes import Kind, Notes

_ESSENTIAL = ("node", "link")
_MISSED_IF_EMPTY = ("demand",)


class Folder:
    def __init__(self, path: Path, decimal: DecimalMark | None, notes: Notes) -> None:
        if not path.is_dir():
            cause = "this is a file; give the folder of node.csv and link.csv"
            raise InputError(f"{path}: {cause if path.exists() else 'no such folder'}")
        self.path, self.decimal, self._notes = path, decimal, notes
        try:
            entries = sorted(path.iterdir())
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        self.entries = [each for each in entries if not each.name.startswith((".", "~$"))]
        self.opened: set[Path] = set()
        self.tables: dict[tuple[str, Path], Rows | None] = {}  # by layout and file
        self._files: defaultdict[str, list[Path]] = defaultdict(list)
        for file in self.entries:
            if file.suffix.lower() in TABLE_SUFFIXES:
                self._files[file.stem.casefold()].append(file)
        # osm2gmns can put one prefix before every name.
        prefixes = [stem.removesuffix("link") for stem in self._files if stem.endswith("link")]
        prefixes = [prefix for prefix in prefixes if f"{prefix}node" in self._files]
        self._prefix = prefixes[0] if len(prefixes) == 1 else ""

    def find(self, stems: str) -> Path | None:
        """The table that has the first of these names, which | separates."""
        names = (prefix + stem for prefix in (self._prefix, "") for stem in stems.split("|"))
        return next((self._files[name][0] for name in names if name in self._files), None)

    def essential(self, name: str) -> Rows:
        rows = self.optional(name)
        if rows is None:
            inner = sorted(self.path.glob(f"*/{name}.csv"))
            hint = f"; did you mean {inner[0].parent}?" if inner else ""
            raise InputError(f"{self.path}: there is no {name}.csv or {name}.xlsx here{hint}")
        return rows

    def optional(self, name: str, file: Path | None = None) -> Rows | None:
        """The table, unless it is absent, has no rows, or is some other tool's of that name."""
        file = file or self.find(LAYOUTS[name].files)
        if file is None:
            return None
        if (name, file) not in self.tables:
            self.opened.add(file)
            self.tables[name, file] = self._read(name, file)
        return self.tables[name, file]

    def replace(self, name: str, rows: Rows) -> None:
        self.tables[name, rows.table.path] = rows

    def set_aside(self, name: str) -> None:
        """Count the table as not used, although it was read."""
        for (layout, file), rows in self.tables.items():
            if layout == name and rows is not None:
                self.opened.discard(file)

    def _read(self, name: str, file: Path) -> Rows | None:
        twins = [each for each in self._files.get(file.stem.casefold(), ()) if each != file]
        if twins:
            text = f"{shown(file.name)} is read, and not {shown(twins[0].name)}"
            self._notes.add("problem", text)
        layout = LAYOUTS[name]
        try:
            table = read_table(
                file,
                layout.required_names,
                optional=[each for each in layout.spellings if each not in layout.required_names],
                aliases={column: names[1:] for column, names in layout.spellings.items()},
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
        if not table.lines:
            kind: Kind = "problem" if name in _MISSED_IF_EMPTY else "dropped"
            self._notes.add_each(kind, "tables that have no rows", [file.name], in_full=True)
            return None
        return Rows(table, self.decimal)
