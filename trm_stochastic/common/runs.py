"""Arrays that hold many runs of items end to end, handled without a loop over the runs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from trm_stochastic.common.arrays import Bools, Groups, Ints


def counted_off(sizes: Ints) -> tuple[Ints, Ints]:
    """For each item in runs of these sizes, its run and its place within that."""
    run = np.arange(len(sizes)).repeat(sizes)
    return run, np.arange(len(run)) - (sizes.cumsum() - sizes)[run]


def members_of(groups: Groups, chosen: Ints) -> tuple[Ints, Ints]:
    """For each member of the chosen groups, the entry that chose it and its place among all."""
    first = groups.start[chosen]
    entry, place = counted_off(groups.start[chosen + 1] - first)
    return entry, first[entry] + place


def begins_run(*columns: NDArray[Any]) -> Bools:
    """Whether each row is the first, or differs from the one before."""
    begins = np.zeros(len(columns[0]), bool)
    begins[:1] = True
    for column in columns:
        begins[1:] |= column[1:] != column[:-1]
    return begins


def previous(values: NDArray[Any]) -> NDArray[Any]:
    """The value before each. The first gets the last."""
    return np.concatenate([values[-1:], values[:-1]])


def following(values: NDArray[Any]) -> NDArray[Any]:
    """The value after each. The last gets the first."""
    return np.concatenate([values[1:], values[:1]])


def latest(is_marked: Bools) -> Ints:
    """For each row, the last marked one up to it, or -1."""
    return np.maximum.accumulate(np.where(is_marked, np.arange(len(is_marked)), -1))
