"""The clock that a table keeps: from what it shows to the time that has passed, and back."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from math import inf

from trm_stochastic.common.tables.clock import DAY, spelt_clock
from trm_stochastic.common.tables.clock_changes import Change


@dataclass(frozen=True)
class TableClock:
    """A `wall` is what the clock shows and a `time` what has passed, both since one midnight."""

    midnight: datetime | None = None  # the table may have no dates
    offset: float | None = None  # from UTC, before any change
    changes: tuple[Change, ...] = ()

    def times_of(self, wall: float) -> list[float]:
        """None in an hour that is skipped, and two in one that is repeated."""
        for change, time in zip(self.changes, self.change_times(), strict=True):
            if wall == change.wall and change.shift > 0:
                return [time]  # the last moment of the old clock
        return [
            wall - ahead for since, until, ahead in self._spells() if since <= wall - ahead < until
        ]

    def wall_of(self, time: float) -> float:
        return next(time + ahead for _, until, ahead in self._spells() if time < until)

    def change_times(self) -> list[float]:
        return [until for _, until, _ in self._spells() if until < inf]

    def time_of(self, moment: datetime) -> float:
        """Of a moment with an offset. A table that states none is then taken to be in UTC."""
        assert self.midnight is not None
        return (moment - self.midnight.replace(tzinfo=UTC)).total_seconds() + (self.offset or 0)

    def day_of(self, time: float) -> datetime | None:
        if self.midnight is None:
            return None
        return self.midnight + timedelta(days=self.wall_of(time) // DAY)

    def spelt(self, time: float) -> str:
        """As the key `start` takes it."""
        wall = self.wall_of(time)
        day, clock = divmod(wall, DAY)
        if self.midnight is None:
            return spelt_clock(wall if wall >= 0 else clock)
        date = (self.midnight + timedelta(days=day)).date().isoformat()
        text = f"{date} {spelt_clock(clock)}"
        if self.offset is not None and len(self.times_of(wall)) > 1:
            zone = timezone(timedelta(seconds=self.offset + wall - time))
            text += str(zone).removeprefix("UTC") or "+00:00"
        return text

    def _spells(self) -> Iterator[tuple[float, float, float]]:
        """From when and until when the clock is how far ahead."""
        since, ahead = -inf, 0.0
        for change in self.changes:
            until = change.wall - ahead
            yield since, until, ahead
            since, ahead = until, ahead + change.shift
        yield since, inf, ahead
