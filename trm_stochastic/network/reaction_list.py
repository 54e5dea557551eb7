"""Collect reactions one at a time, which is quick, and turn them into arrays at the end."""

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.common.runs import counted_off
from trm_stochastic.network.network import Reactions


class ReactionList:
    """Each method returns the numbers of the reactions that it has added."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []  # a count, and then the fields of `Reactions`
        self._chunks: list[Reactions] = []
        self._count = 0

    def add(
        self,
        ends: tuple[int, int, int, int],
        law: int,
        share: float = 1.0,
        weight: float = 1.0,
        count: int = 1,
    ) -> int:
        """The first of `count` reactions, each of which has its `ends` one cell further on."""
        self._rows.append((count, *ends, law, share, weight))
        self._count += count
        return self._count - count

    def add_ramp(self, source: Ints | int, target: Ints | int, law: int, weights: Floats) -> Ints:
        if len(weights) == 1:
            ends = np.asarray(source).item(), np.asarray(target).item()
            return np.array([self.add(ends * 2, law, weight=weights.item())])
        self._gather_rows()
        columns = np.broadcast_arrays(source, target, source, target, law, 1.0, weights)
        self._chunks.append(Reactions(*columns))
        self._count += len(weights)
        return np.arange(self._count - len(weights), self._count)

    def as_arrays(self) -> Reactions:
        self._gather_rows()
        return Reactions(*map(np.concatenate, zip(*self._chunks, strict=True)))

    def _gather_rows(self) -> None:
        if not self._rows:
            return
        counts, *ends, laws, shares, weights = map(np.array, zip(*self._rows, strict=True))
        _, steps = counted_off(counts)
        ends = [np.repeat(end, counts) + steps for end in ends]
        rest = [np.repeat(each, counts) for each in (laws, shares * 1.0, weights * 1.0)]
        self._chunks.append(Reactions(*ends, *rest))
        self._rows = []
