"""Read the exact times at which vehicles arrive, from a list or from a table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from pydantic import PlainValidator, ValidationInfo

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import below
from trm_stochastic.common.tables.clock import DAY, is_clock
from trm_stochastic.common.tables.times import NOTATIONS
from trm_stochastic.scenario.fields import Reading, read_amount
from trm_stochastic.scenario.timed_table import TimedTable
from trm_stochastic.scenario.units import TIME

_LONGEST_LEAD = 600.0  # s; how long a run may begin before the first time in its file


@dataclass(frozen=True)
class ArrivalTimes:
    """One for each vehicle, in rising order."""

    seconds: tuple[float, ...]
    warnings: tuple[str, ...] = field(default=(), compare=False)

    def before(self, end: float) -> list[float]:
        return [time for time in self.seconds if time < end]

    def __repr__(self) -> str:
        return f"ArrivalTimes({len(self.seconds)} vehicles)"


class TimesFile(TimedTable):
    """Arrivals that are read from a table, which has a row for each vehicle.

    Times that are plain numbers count from 0, unless there is a `start`.
    """

    def read(self, folder: Path) -> ArrivalTimes:
        table = self._rows(folder)
        times = self._times(table, usual_origin=0.0)
        # A clock time is looked for from the first row on, but a run may well begin before it.
        if is_clock(str(self.start)) and (max(times) < 0 or min(times) < _LONGEST_LEAD - DAY):
            times = [round(time + DAY, 6) for time in times]
        warnings = list(table.warnings)
        early = sum(time < 0 for time in times)
        if early:
            warnings.append(f"{table.path}: {early:,} of its arrivals lie before the run")
        has_clock = self.time_unit is None or self.time_unit.strip().casefold() in NOTATIONS
        if has_clock and self.start is None:
            warnings.append(
                f"{table.path}: the run starts with the first arrival; give a start or a start_time"
            )
        return ArrivalTimes(tuple(sorted(time for time in times if time >= 0)), tuple(warnings))


def _read_times(value: object, info: ValidationInfo) -> ArrivalTimes:
    if isinstance(value, ArrivalTimes):
        return value
    if isinstance(value, Mapping):
        return TimesFile.model_validate(value).read(Reading.of(info).folder)
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    size_limits.require_within(size_limits.SWITCHES, len(items), "times", "give a demand")
    seconds = []
    for index, item in enumerate(items):
        with below(index):
            seconds.append(read_amount(item, TIME, info))
    return ArrivalTimes(tuple(sorted(seconds)))


Times = Annotated[ArrivalTimes, PlainValidator(_read_times)]
