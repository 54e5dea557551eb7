"""The table that a part of a scenario was read from, and what follows from that for the run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from trm_stochastic.common.tables.placed_rows import ClockChange, Entry, Timeline
from trm_stochastic.common.tables.table import Table


@dataclass(frozen=True)
class TableSource:
    path: Path  # as it is shown
    absolute_path: Path
    columns: tuple[str, ...]  # of the values
    entry: Entry
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, table: Table, columns: Iterable[str], timeline: Timeline) -> "TableSource":
        headings = tuple(table.headings.get(name, name) for name in columns)
        warnings = tuple(dict.fromkeys(table.warnings))
        return cls(table.path, table.path.absolute(), headings, timeline.entry, warnings)

    def changes_within(self, duration: float) -> list[ClockChange]:
        return [change for change in self.entry.changes if 0 < change.time < duration]


def source_warnings(sources: Sequence[TableSource], duration: float) -> list[str]:
    warnings = [text for source in sources for text in source.warnings]
    for source in sources:
        warnings += [
            f"{source.path}: an hour is {'missing' if change.shift > 0 else 'repeated'} on a night "
            f"on which clocks change, so it is read that {change.words}; name the time_zone to "
            'confirm it, or say time_zone = "UTC" if they do not'
            for change in source.changes_within(duration)
            if change.is_inferred
        ]
    by_days = {each.entry.days: each for each in sources if each.entry.chose_day}
    for one, other in combinations((each for days, each in by_days.items() if days), 2):
        if one.entry.days.isdisjoint(other.entry.days):
            warnings.append(
                f"{one.path} is entered at {one.entry.spelt}, but {other.path} at "
                f"{other.entry.spelt}; put the date in start_time, or give each table a start "
                "with its date"
            )
            break
    return warnings
