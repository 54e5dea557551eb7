"""The rows of a table in time, counted from the start of a run."""

from dataclasses import dataclass
from datetime import datetime

from trm_stochastic.common.tables.clock import HOUR


@dataclass(frozen=True)
class ClockChange:
    time: float  # since the start of the run
    shift: float
    spelt: str  # what the old clock shows
    is_inferred: bool

    @property
    def words(self) -> str:
        way = "forward" if self.shift > 0 else "back"
        return f"the clocks go {way} by {abs(self.shift) / HOUR:g} h at {self.spelt}"


@dataclass(frozen=True)
class Entry:
    """Where a run enters a table."""

    spelt: str
    are_ends: bool = False
    days: frozenset[datetime] = frozenset()  # several, if the order within the dates is open
    chose_day: bool = False  # the start has no date, so the rows settled it
    is_dateless: bool = False  # the rows have clock times alone
    changes: tuple[ClockChange, ...] = ()


@dataclass(frozen=True)
class Timeline:
    seconds: list[float]  # of each event, or of the start of each interval
    entry: Entry
    end: float | None = None  # of the last interval, if the table states it
    skipped: frozenset[int] = frozenset()  # rows in an hour that the clocks leave out
    warnings: tuple[str, ...] = ()
