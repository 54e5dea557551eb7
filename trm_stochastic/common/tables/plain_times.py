"""Times that are plain numbers of some unit."""

import re

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables import stamps
from trm_stochastic.common.tables.clock import DAY, HOUR, is_clock
from trm_stochastic.common.tables.placed_rows import Entry, Timeline
from trm_stochastic.common.tables.run_start import Start
from trm_stochastic.common.tables.stamps import Spacing
from trm_stochastic.common.tables.table import Table
from trm_stochastic.common.tables.times import TimeKeys

_SAYS_ELAPSED = re.compile(r"elapsed|since.?(the.?)?start|^sim|^run|offset", re.IGNORECASE)
_SAYS_TIME_OF_DAY = re.compile(r"of.?(the.?)?day|midnight|\btod\b|clock", re.IGNORECASE)


def count_from_midnight(table: Table, keys: TimeKeys, start: Start, numbers: list[float]) -> bool:
    """Whether plain numbers are times of day, rather than times since some origin of their own."""
    assert keys.unit is not None
    if start.value is None or start.is_own:
        return start.value is not None and is_clock(str(start.value).strip())
    heading = table.headings.get(keys.column, keys.column)
    if _SAYS_TIME_OF_DAY.search(heading):
        return True
    if _SAYS_ELAPSED.search(heading):
        return False
    first, last = min(numbers) * keys.unit, max(numbers) * keys.unit
    clock, usual = start.time_of_day(), Spacing.of(numbers).usual * keys.unit
    if not keys.are_intervals:
        # Events count from 0, unless none of them would then fall in the run.
        if first >= start.duration:
            return first < DAY
        is_doubtful = clock > 0 and last >= clock + start.duration
    elif first > (usual if _are_ends(table, keys) else 0):
        return first <= DAY  # or else they count from some epoch
    elif keys.unit == HOUR:
        return clock < last + usual
    else:
        is_doubtful = clock > 0 and last + usual >= clock + start.duration
    if is_doubtful:
        raise InputError(
            f"{table.place(0, keys.column)}: these numbers could count from midnight or from the "
            f"start of the run; say start = {clock / keys.unit:.10g} or start = 0"
        )
    return False


def of_plain_numbers(table: Table, keys: TimeKeys, start: Start, numbers: list[float]) -> Timeline:
    assert keys.unit is not None
    heading = shown(table.headings.get(keys.column, keys.column))
    are_ends, last = _are_ends(table, keys), max(numbers)
    usual = Spacing.of(numbers).usual
    if are_ends:
        numbers = stamps.interval_starts(numbers)
    first, warnings = min(numbers), []
    origin = start.value if start.is_own else None
    if origin is None:
        origin = first if keys.are_intervals else 0.0
        if origin:
            warnings.append(
                f"{table.path}: the run starts with the first row, where {heading} is "
                f"{origin:.10g}; say start = {origin:.10g} to confirm it"
            )
    if isinstance(origin, bool) or not isinstance(origin, int | float) or origin != origin:
        raise start.refusal(
            f"is neither a number, like those in column {heading}, nor a clock time"
        )
    if keys.are_intervals and origin < first:
        raise start.refusal(f"lies outside the rows of {table.path}, which begin at {first:.10g}")
    return Timeline(
        [(number - origin) * keys.unit for number in numbers],
        Entry(f"{heading} = {origin:.10g}", are_ends=are_ends),
        (last - origin) * keys.unit if are_ends and usual else None,
        warnings=tuple(warnings),
    )


def _are_ends(table: Table, keys: TimeKeys) -> bool:
    stated = stamps.as_stated(keys.stamps, table.headings.get(keys.column, ""))
    return keys.are_intervals and stated is not None and stated.are_ends
