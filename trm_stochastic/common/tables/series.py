"""Readings in order of time, with repeated and missing ones settled as the user says."""

from itertools import groupby, pairwise
from math import inf
from statistics import fmean
from typing import Literal, NamedTuple

from trm_stochastic.common.errors import InputError
from trm_stochastic.common.tables.repeats import remedy_for_repeats
from trm_stochastic.common.tables.stamps import Spacing
from trm_stochastic.common.tables.table import Table

Gaps = Literal["hold", "zero"]
Duplicates = Literal["first", "last", "mean", "sum"]

SAY_GAPS = 'say gaps = "hold" or gaps = "zero"'


class Sample(NamedTuple):
    time: float
    value: float | None
    row: int


def one_at_a_time(
    samples: list[Sample], duplicates: Duplicates | None, table: Table, time: str
) -> list[Sample]:
    """The samples sorted, with those that share a time combined."""
    combined = []
    for _, group in groupby(sorted(samples, key=lambda s: s.time), key=lambda s: s.time):
        first, *others = same = list(group)
        if others and duplicates is None:
            raise InputError(
                f"{table.place(others[0].row, time)}: the same time as on line "
                f"{table.lines[first.row]}; {_remedy(samples, table, first, others[0])}"
            )
        values = [sample.value for sample in same if sample.value is not None]
        if duplicates in (None, "first", "last"):
            combined.append(same[-1] if duplicates == "last" else first)
        elif len(values) < len(same):
            combined.append(next(sample for sample in same if sample.value is None))
        else:
            combined.append(first._replace(value=(sum if duplicates == "sum" else fmean)(values)))
    return combined


def _remedy(samples: list[Sample], table: Table, first: Sample, second: Sample) -> str:
    rows = [sample.row for sample in samples]
    times = [sample.time for sample in samples]
    return remedy_for_repeats(
        table.rows(rows), times, rows.index(first.row), rows.index(second.row)
    )


def with_missing_rows(
    samples: list[Sample], gaps: Gaps | None, table: Table, time: str
) -> tuple[list[Sample], float]:
    """The samples, with one without a value where rows are missing, and when the last one ends."""
    intervals = [round(later.time - earlier.time, 6) for earlier, later in pairwise(samples)]
    if not intervals:
        return samples, inf
    usual, is_regular = spacing = Spacing.of([sample.time for sample in samples])
    long = [n for n, interval in enumerate(intervals) if spacing.is_long(interval)]
    end = samples[-1].time + (usual if long and (is_regular or gaps) else intervals[-1])
    if gaps is not None:
        absent = [Sample(samples[n].time + usual, None, samples[n + 1].row) for n in long]
        return sorted(samples + absent, key=lambda sample: sample.time), end
    long = [n for n in long if samples[n + 1].time > 0]
    if long:
        gap = (
            f"{table.place(samples[long[0] + 1].row, time)}: a gap: {intervals[long[0]]:g} s after "
            f"the row before, where others are {usual:g} s apart ({len(long)} in all)"
        )
        if is_regular:
            raise InputError(f"{gap}; {SAY_GAPS}")
        # Too uneven to be sure: this may be a list of changes, in which each row holds.
        if all(interval % usual == 0 for interval in intervals):
            table.warnings.append(f"{gap}. The earlier value holds; {SAY_GAPS}")
    return samples, end


def filled(
    samples: list[Sample], gaps: Gaps | None, table: Table, value: str
) -> list[tuple[float, float]]:
    """The time and value of each step from time 0 on."""
    steps: list[tuple[float, float]] = []
    held = None
    for sample, following in zip(samples, [*samples[1:], None], strict=True):
        if sample.value is not None or gaps != "hold":
            held = 0.0 if sample.value is None and gaps == "zero" else sample.value
        if following is not None and following.time <= 0:
            continue
        if held is None:
            remedy = SAY_GAPS if gaps is None else "no earlier one can hold, so give a later start"
            raise InputError(f"{table.place(sample.row, value)}: the value is missing; {remedy}")
        steps.append((max(sample.time, 0.0), held))
    return steps
