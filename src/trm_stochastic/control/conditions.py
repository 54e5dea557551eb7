"""The present value of every control, and what it means for each reaction."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trm_stochastic.arrays import Floats, Ints
from trm_stochastic.network.network import Control, Network

# For each control, the times and values that it has taken.
History = list[list[tuple[float, float]]]
# The columns of Changes, for one change.
Change = tuple[float, int, float, float, float, int]


class Changes(NamedTuple):
    """From `time` on, `reaction` has this factor C, sees this outside, and has this meter rate."""

    time: Floats
    reaction: Ints
    factor: Floats
    outside: Floats  # a density or a demand
    meter: Floats
    added: Ints  # units that a process puts through it at that instant

    @classmethod
    def of(cls, rows: Sequence[Change]) -> "Changes":
        time, reaction, factor, outside, meter, added = np.array(rows).reshape(-1, 6).T.copy()
        return cls(time, reaction.astype(np.int64), factor, outside, meter, added.astype(np.int64))


class Conditions:
    """Sets controls, and keeps the resulting changes until a solver takes them."""

    def __init__(self, network: Network) -> None:
        count = len(network.reactions.law)
        self.factor, self.outside = np.ones(count), np.zeros(count)
        self.meter = np.full(count, np.inf)
        self.values: list[float] = []
        self.history: History = []
        self._controls: list[tuple[str, list[int]]] = []
        self._gates: defaultdict[int, list[int]] = defaultdict(list)
        self._pending: list[Change] = []
        for control in network.controls:
            self.add(control)

    def add(self, control: Control) -> int:
        """One more control, at its first value. Returns its number."""
        number, value = len(self.values), control.plan.values[0]
        self.values.append(value)
        self.history.append([(0.0, value)])
        self._controls.append((control.role, reactions := control.reactions.tolist()))
        for reaction in reactions:
            if control.role == "factor":
                self._gates[reaction].append(number)
            self._update(control.role, reaction, value)
        return number

    def set(self, control: int, value: float, time: float) -> None:
        if value == self.values[control]:
            return
        self.values[control] = value
        self.history[control].append((time, value))
        role, reactions = self._controls[control]
        for reaction in reactions:
            self._update(role, reaction, value)
            self.note(reaction, time)

    def note(self, reaction: int, time: float, added: int = 0) -> None:
        settings = (
            self.factor.item(reaction),
            self.outside.item(reaction),
            self.meter.item(reaction),
        )
        self._pending.append((time, reaction, *settings, added))

    @property
    def has_changes(self) -> bool:
        return bool(self._pending)

    def take_rows(self) -> list[Change]:
        rows, self._pending = self._pending, []
        return rows

    def take_changes(self) -> Changes:
        return Changes.of(self.take_rows())

    def at_present(self) -> Changes:
        """A change at time 0 for every reaction."""
        every = np.arange(len(self.factor))
        return Changes(
            np.zeros(len(every)), every, self.factor, self.outside, self.meter, 0 * every
        )

    def _update(self, role: str, reaction: int, value: float) -> None:
        if role == "factor":
            self.factor[reaction] = math.prod([self.values[g] for g in self._gates[reaction]])
        else:
            (self.meter if role == "meter" else self.outside)[reaction] = value
