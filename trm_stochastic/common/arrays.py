"""Array types shared by the network, the solvers and the kernels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = NDArray[Any]


def record_type(**fields: Any) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


class Groups(NamedTuple):
    """Lists of indices, end to end: group g is members[start[g]:start[g + 1]]."""

    start: Ints
    members: Ints

    @classmethod
    def of(cls, lists: Sequence[ArrayLike]) -> "Groups":
        arrays = [np.zeros(0, np.int64), *(np.asarray(group, np.int64) for group in lists)]
        return cls(np.cumsum([len(array) for array in arrays]), np.concatenate(arrays))

    @classmethod
    def by_label(cls, labels: Ints, groups: int) -> "Groups":
        """The positions that carry each label in 0..groups-1. Other labels are left out."""
        order = np.argsort(labels, kind="stable")
        order = order[(labels[order] >= 0) & (labels[order] < groups)]
        return cls(np.searchsorted(labels[order], np.arange(groups + 1)), order)

    @property
    def size(self) -> int:
        return len(self.start) - 1

    @property
    def labels(self) -> Ints:
        """The group of each member."""
        return np.repeat(np.arange(self.size), np.diff(self.start))

    def joined(self, groups: Ints) -> Ints:
        """The members of these groups, end to end."""
        parts = [self.members[self.start[group] : self.start[group + 1]] for group in groups]
        return np.concatenate([self.members[:0], *parts])

    def split(self) -> list[Ints]:
        return np.split(self.members, self.start[1:])[:-1]
