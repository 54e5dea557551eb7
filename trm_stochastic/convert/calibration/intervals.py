"""Find the length of the intervals, and the one that each row is for."""

from itertools import permutations

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.wording import time_span
from trm_stochastic.convert.calibration.columns import Columns

_LONGEST_INTERVAL = 3600
_JITTER = 0.1  # of an interval
_FEWEST_STEPS = 10  # that show the interval of one detector for certain


def common_interval(
    tables: list[Columns], times: list[Floats], series: list[list[list[int]]]
) -> float:
    """`series` has the rows of each detector or lane, by table."""
    steps: dict[tuple[Columns, int], Floats] = {}
    for table, seconds, its_series in zip(tables, times, series, strict=True):
        for rows in its_series:
            between = np.diff(np.unique(seconds[rows].round(3)))
            if len(between):
                steps[table, rows[0]] = between
    if not steps:
        raise InputError(f"{tables[0].place(0, 'time')}: no detector has rows for two times")
    usual = {key: float(np.quantile(each, 0.5, method="lower")) for key, each in steps.items()}
    longest = max(steps, key=lambda key: len(steps[key]))
    interval = _rounded(usual[longest])
    for (table, row), step in usual.items():
        own = steps[table, row]
        # A short table that never once takes the others' step has intervals of its own.
        is_apart = table is not longest[0] and len(own) > 1 and np.ptp(own) < _JITTER * interval
        if (len(own) > _FEWEST_STEPS or is_apart) and abs(step / interval - 1) > _JITTER:
            other, remedy = "another", "calibrate them apart"
            if table is not longest[0]:
                other, remedy = f"one in {longest[0].source.label}", "export both at one interval"
            raise InputError(
                f"{table.place(row, 'time')}: this detector reads every {time_span(step)} and "
                f"{other} every {time_span(interval)}; {remedy}"
            )
    if interval > _LONGEST_INTERVAL:
        raise InputError(
            f"{tables[0].place(0, 'time')}: rows are {time_span(interval)} apart, and a diagram "
            "needs intervals of an hour or less"
        )
    return interval


def _rounded(interval: float) -> float:
    """A logger's clock jitters, and serial dates are rounded."""
    for whole in (60, 10, 1):
        if abs(round(interval / whole) * whole - interval) < 0.02 * interval:
            return round(interval / whole) * float(whole)
    return interval


def slots_of(tables: list[Columns], times: list[Floats], interval: float) -> list[Ints]:
    """The interval of each row. Speeds that fall between the times of the flows are refused."""
    slots = [np.floor(seconds / interval + 0.499).astype(np.int64) for seconds in times]
    lags = [np.median(each - slot * interval) for each, slot in zip(times, slots, strict=True)]
    for (one, lag), (other, other_lag) in permutations(zip(tables, lags, strict=True), 2):
        shift = abs(lag - other_lag)
        if "flow" in one.names and "flow" not in other.names and shift > _JITTER * interval:
            raise InputError(
                f"{other.place(0, 'time')}: these times lie {time_span(shift)} off those in "
                f"{one.source.label}, so the intervals cannot be matched; stamp both alike"
            )
    return slots
