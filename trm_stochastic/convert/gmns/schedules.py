"""Read when the rows of a table hold, from their time_day or from the table of time sets."""

import re
from functools import cached_property
from typing import NamedTuple

from trm_stochastic.common.errors import InputError, prefixed, shown
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.rows import Rows, read_truth
from trm_stochastic.convert.gmns.time_day import DAYS, Moment, Window, read_windows, time_of_day
from trm_stochastic.convert.notes import Notes

_NINE_DAYS = re.compile(r"[01]{9}[_ ]")


class Schedule(NamedTuple):
    """When a row holds. One that has only a `name`, such as "AM peak", has no known time."""

    windows: tuple[Window, ...] = ()
    name: str = ""

    @property
    def is_always(self) -> bool:
        return any(window.is_always for window in self.windows)

    def holds_at(self, moment: Moment) -> bool:
        return any(window.holds_at(moment) for window in self.windows)

    def __str__(self) -> str:
        return ", ".join(map(str, self.windows)) or self.name


class Schedules:
    """If a time was asked for, then a row whose time cannot be read is an error."""

    def __init__(self, folder: Folder, is_strict: bool, notes: Notes) -> None:
        self._folder, self._is_strict, self._notes = folder, is_strict, notes

    def of_rows(self, rows: Rows) -> list[Schedule]:
        cells = zip(rows.ids("time_day"), rows.ids("timeday_id"), strict=True)
        return [
            self._read(text or name, rows, row, "time_day" if text else "timeday_id")
            for row, (text, name) in enumerate(cells)
        ]

    def _read(self, text: str, rows: Rows, row: int, column: str) -> Schedule:
        if not text:
            return Schedule()
        if _NINE_DAYS.match(text):
            cause = f"a time_day in {rows.table.path.name} has 9 digits for the days"
            self._notes.add("problem", f"{cause}, of which the first 8 are read", text)
        try:
            with prefixed(rows.table.place(row, column)):
                return Schedule(self._windows(text, column))
        except InputError:
            if self._is_strict:
                raise
        cause = f"times in {rows.table.path.name} are neither a time_day nor a defined time set"
        self._notes.add("problem", cause, f"{text} (row {rows.table.lines[row]})")
        return Schedule(name=text.casefold())

    def _windows(self, text: str, column: str) -> tuple[Window, ...]:
        is_a_name = column == "timeday_id" or not text[0].isdigit() or text.isdigit()
        if is_a_name and text.casefold() in self._sets:
            return tuple(self._sets[text.casefold()])
        if column == "timeday_id" and "_" not in text:
            raise InputError(f"time_set_definitions.csv does not define {shown(text)}")
        return tuple(read_windows(text))

    @cached_property
    def _sets(self) -> dict[str, list[Window]]:
        rows = self._folder.optional("time_sets")
        if rows is None:
            return {}
        columns = [day.casefold() for day in DAYS]
        states_days = any(map(rows.has, columns))
        flags = zip(*(rows.convert(column, read_truth) for column in columns), strict=True)
        times = (rows.convert(column, time_of_day) for column in ("start_time", "end_time"))
        sets: dict[str, list[Window]] = {}
        for name, own, start, end in zip(rows.ids("timeday_id"), flags, *times, strict=True):
            days = frozenset(day for day, is_in in enumerate(own) if is_in or not states_days)
            sets.setdefault(name.casefold(), []).append(Window.between(days, start, end))
        return sets
