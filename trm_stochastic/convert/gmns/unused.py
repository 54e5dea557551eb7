"""List the files, the sheets and the columns of a folder that the import did not use."""

import re
from pathlib import Path

from trm_stochastic.common.tables.numbers import is_blank
from trm_stochastic.common.tables.sheet import TABLE_SUFFIXES, read_sheets
from trm_stochastic.common.tables.table import Table, fold
from trm_stochastic.convert.gmns.columns import LAYOUTS, Layout
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.notes import Notes

# Scenarios and results, which an import into the same folder leaves there.
_OUR_SUFFIXES = (".toml", ".nc")
_TIMINGS = re.compile(r"timing|timeplan|phase|utdf|synchro|signals?\.|service_arc", re.IGNORECASE)


def note_unused(folder: Folder, has_signals: bool, notes: Notes) -> None:
    for (name, file), rows in folder.tables.items():
        if rows is not None and file in folder.opened:
            _note_columns(rows, LAYOUTS[name], notes)
            _note_sheets(rows.table, notes)
    for file in folder.entries:
        if file in folder.opened or file.suffix.lower() in _OUR_SUFFIXES:
            continue
        if _TIMINGS.search(file.name) and not has_signals:
            text = "no signal is imported, and files that seem to hold timings are not used"
            notes.add_each("problem", text, [_name(file)], in_full=True)
        else:
            what = "tables" if file.suffix.lower() in set(TABLE_SUFFIXES) - {".txt"} else "files"
            notes.add_each("dropped", f"{what} that are not used", [_name(file)], in_full=True)


def _name(file: Path) -> str:
    return f"{file.name}/" if file.is_dir() else file.name


def _note_columns(rows: Rows, layout: Layout, notes: Notes) -> None:
    """Only those that hold a value. A table's own row numbers say nothing either."""
    table = rows.table
    read = {table.headings.get(name) for name in rows.used}
    unused = []
    for position, heading in enumerate(table.whole_header):
        if heading in read or (heading and fold(heading) == fold(layout.own_id)):
            continue
        if not all(is_blank(cells[position]) for cells in table.whole_rows.values()):
            unused.append(heading or f"column {position + 1}")
    text = f"columns of {table.path.name} that are not used"
    notes.add_each("dropped", text, unused, in_full=True)


def _note_sheets(table: Table, notes: Notes) -> None:
    sheets = [] if table.sheet is None else read_sheets(table.path, [])[0]
    others = (str(each.name) for each in sheets if each.name != table.sheet and any(each.rows()))
    notes.add_each(
        "dropped", f"sheets of {table.path.name} that are not used", others, in_full=True
    )
