"""Read the exact times at which vehicles arrive, from a list or from a table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import PlainValidator, ValidationInfo

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import below
from trm_stochastic.common.tables.times import NOTATIONS
from trm_stochastic.scenario.fields import Reading, read_amount
from trm_stochastic.scenario.table_source import TableSource
from trm_stochastic.scenario.timed_table import TimedTable, require_no_skipped_rows
from trm_stochastic.scenario.units import TIME


@dataclass(frozen=True)
class ArrivalTimes:
    """One for each vehicle, in rising order."""

    seconds: tuple[float, ...]
    source: TableSource | None = field(default=None, compare=False)

    def before(self, end: float) -> list[float]:
        return [time for time in self.seconds if time < end]

    def __repr__(self) -> str:
        return f"ArrivalTimes({len(self.seconds)} vehicles)"


class TimesFile(TimedTable):
    """Arrivals that are read from a table, which has a row for each vehicle.

    Times that are plain numbers count from 0, unless there is a `start`.
    """

    def read(self, reading: Reading) -> ArrivalTimes:
        table = self._rows(reading.folder)
        timeline = self._timeline(table, reading)
        require_no_skipped_rows(table, self.time, timeline.skipped)
        times = sorted(time for time in timeline.seconds if time >= 0)
        early = len(timeline.seconds) - len(times)
        if early:
            table.warnings.append(f"{table.path}: {early:,} of its arrivals lie before the run")
        elif times[0] >= reading.duration:
            table.warnings.append(f"{table.path}: all of its arrivals lie after the run")
        has_clock = self.time_unit is None or self.time_unit.strip().casefold() in NOTATIONS
        if (has_clock or self.date) and reading.start_of(self.start).value is None:
            table.warnings.append(
                f"{table.path}: the run starts with the first arrival; give a start or a start_time"
            )
        return ArrivalTimes(tuple(times), TableSource.of(table, (), timeline))


def _read_times(value: object, info: ValidationInfo) -> ArrivalTimes:
    if isinstance(value, ArrivalTimes):
        return value
    if isinstance(value, Mapping):
        return TimesFile.model_validate(value).read(Reading.of(info))
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    size_limits.require_within(size_limits.SWITCHES, len(items), "times", "give a demand")
    seconds = []
    for index, item in enumerate(items):
        with below(index):
            seconds.append(read_amount(item, TIME, info))
    return ArrivalTimes(tuple(sorted(seconds)))


Times = Annotated[ArrivalTimes, PlainValidator(_read_times)]
