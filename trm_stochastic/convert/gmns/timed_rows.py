"""Put the values of the time-of-day tables that hold at the chosen time in place of the usual."""

from collections import defaultdict

from trm_stochastic.convert.gmns.columns import TIMED_TABLES
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.gmns.schedules import Schedules
from trm_stochastic.convert.gmns.time_day import Moment
from trm_stochastic.convert.notes import Notes

_NUMBERS = ("capacity", "free_speed", "lanes", "penalty", "start_ib_lane", "end_ib_lane")
_CLOSING_AT_ZERO = ("capacity", "lanes")


def apply_timed_rows(
    folder: Folder, schedules: Schedules, moment: Moment | None, notes: Notes
) -> bool:
    """Tells whether the folder has any such rows. Without a time, only those for all times hold."""
    found = False
    for name, (key, columns) in TIMED_TABLES.items():
        timed = folder.optional(f"{name}_tod")
        usual = None if timed is None else folder.optional(name)
        if timed is None or usual is None:
            folder.set_aside(f"{name}_tod")
            continue
        found, file = True, timed.table.path.name
        holding = []
        for row, schedule in enumerate(schedules.of_rows(timed)):
            if schedule.is_always or (moment is not None and schedule.holds_at(moment)):
                holding.append(row)
            else:
                text = f"rows of {file} for other times (--at)"
                notes.add("dropped", text, f"row {timed.table.lines[row]}")
        text = f"{file} replaces the usual values" + (f" on {moment} (--at)" if moment else "")
        folder.replace(name, _changed(usual, timed, holding, key, columns.split(), text, notes))
    return found


def _changed(
    usual: Rows,
    timed: Rows,
    holding: list[int],
    key: str,
    columns: list[str],
    text: str,
    notes: Notes,
) -> Rows:
    rows_of = defaultdict(list)
    for row, name in enumerate(usual.ids(key)):
        rows_of[name].append(row)
    rows_of.pop("", None)
    names = timed.references(key, rows_of)
    cells = {column: list(usual.table.columns[column]) for column in columns}
    values = {column: _values(timed, column) for column in columns}
    for row in holding:
        if names[row] not in rows_of:
            fault = f"rows of {timed.table.path.name} name an unknown {key}"
            notes.add("problem", fault, f"row {timed.table.lines[row]}")
            continue
        notes.add("changed", text, names[row])
        changes = {column: own[row] for column, own in values.items() if own[row]}
        if any(changes.get(column) == "0" for column in _CLOSING_AT_ZERO):
            changes = {"allowed_uses": "none"}
        if "start_ib_lane" in changes:
            changes.setdefault("end_ib_lane", changes["start_ib_lane"])
        for column, value in changes.items():
            for changed in rows_of[names[row]]:
                cells[column][changed] = value
    return usual.with_columns(cells)


def _values(timed: Rows, column: str) -> list[str]:
    """As cells for the usual table."""
    if column in _NUMBERS:
        return list(map(_without_decimal_mark, timed.numbers(column)))
    return timed.words(column)


def _without_decimal_mark(number: float | None) -> str:
    """The two files need not have the same mark."""
    if number is None:
        return ""
    return f"{round(1000 * number)}e-3" if number % 1 else f"{number:z.0f}"
