"""The cycles of one phase, each from the end of a green to the end of the next."""

from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Self

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats, Ints
from trm_stochastic.scenario.logged_greens import LoggedGreen

# A vehicle that a stop bar counts this soon after the red still belongs to the green before.
CLEARING = 2.0
LONGEST_USED = 600.0  # of a green that rests


@dataclass(frozen=True)
class Cycles:
    """The times at which the aspects of each begin."""

    last_amber: Floats
    last_red: Floats
    green: Floats
    amber: Floats
    red: Floats

    @classmethod
    def whole_among(cls, greens: list[LoggedGreen]) -> Self:
        """Those whose red and green are logged from start to end."""
        rows = [
            (before.amber, before.red, *green[:3])
            for before, green in pairwise(greens)
            if not (before.is_guessed or green.is_guessed or green.is_cut)
        ]
        return cls(*np.reshape(rows, (-1, 5)).T)

    def __len__(self) -> int:
        return len(self.green)

    def take(self, chosen: Bools) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def start(self) -> Floats:
        return np.minimum(self.last_red + CLEARING, self.green)

    @property
    def end(self) -> Floats:
        return self.red + CLEARING

    def touch(self, spans: list[tuple[float, float]]) -> Bools:
        touches = np.zeros(len(self), bool)
        for start, end in spans:
            touches |= (self.last_amber < end) & (start < self.end)
        return touches


def counts_between(times: Floats, starts: Floats | float, ends: Floats | float) -> Ints:
    """Of sorted times, each span with its start and without its end."""
    return np.asarray(np.searchsorted(times, ends) - np.searchsorted(times, starts))


def between(times: Floats, start: float, end: float) -> Floats:
    first, last = np.searchsorted(times, [start, end])
    return times[first:last]


def pooled(lanes: list[Floats]) -> Floats:
    return np.sort(np.concatenate(lanes))
