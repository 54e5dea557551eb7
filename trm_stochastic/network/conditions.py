"""The present value of every control, and what it means for each reaction."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.network.network import Control, Network
from trm_stochastic.network.switches import Switches

# For each control, the times and values that it has taken.
History = list[list[tuple[float, float]]]
# The columns of Changes, for one change.
Change = tuple[float, int, float, float, float, float, int]
# The factor, the value outside, the meter and the priority of a reaction.
Settings = tuple[float, float, float, float]
_IDLE: Settings = 1.0, 0.0, math.inf, 0.0


class Changes(NamedTuple):
    """From `time` on, `reaction` has this factor C, sees this outside, and has this meter rate."""

    time: Floats
    reaction: Ints
    factor: Floats
    outside: Floats  # a density, a demand or a share
    meter: Floats
    priority: Floats
    added: Ints  # units, or whole vehicles if there are such, that arrive by it at that instant

    @classmethod
    def of(cls, rows: Sequence[Change]) -> "Changes":
        columns = (
            np.fromiter(chain.from_iterable(rows), float).reshape(-1, len(cls._fields)).T.copy()
        )
        time, reaction, factor, outside, meter, priority, added = columns
        reaction, added = reaction.astype(np.int64), added.astype(np.int64)
        return cls(time, reaction, factor, outside, meter, priority, added)


class Conditions:
    """Sets controls, and keeps the resulting changes until a solver takes them."""

    def __init__(self, network: Network) -> None:
        self._reaction_count = len(network.reactions.law)
        self._settings: dict[int, Settings] = {}
        self.values: list[float] = []
        self.history: History = []
        self._controls: list[tuple[str, list[int]]] = []
        self._gates: defaultdict[int, list[int]] = defaultdict(list)
        self._pending: list[Change] = []
        for control in network.controls:
            self.add(control)

    def add(self, control: Control) -> int:
        """Add a control at its first value, and return its number."""
        number, value = len(self.values), control.plan.values[0]
        self.values.append(value)
        self.history.append([(0.0, value)])
        reactions = control.reactions.tolist()
        self._controls.append((control.role, reactions))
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
            self._pending.append((time, reaction, *self._update(role, reaction, value), 0))

    def factor_before(self, reaction: int, time: float) -> float:
        """Just before a time that is no earlier than the last change, or else at the start."""
        factor = 1.0
        for gate in self._gates.get(reaction, ()):
            history = self.history[gate]
            factor *= next((value for at, value in reversed(history) if at < time), history[0][1])
        return factor

    def add_units(self, reaction: int, time: float, units: int) -> None:
        self._pending.append((time, reaction, *self._settings.get(reaction, _IDLE), units))

    @property
    def switches(self) -> Switches:
        """The history, control by control."""
        steps = np.fromiter(chain.from_iterable(chain.from_iterable(self.history)), float)
        sizes = np.array([len(own) for own in self.history], np.int64)
        return Switches(np.arange(len(sizes)).repeat(sizes), steps[0::2], steps[1::2])

    @property
    def has_changes(self) -> bool:
        return bool(self._pending)

    def take_rows(self) -> list[Change]:
        rows, self._pending = self._pending, []
        return rows

    def take_changes(self) -> Changes:
        return Changes.of(self.take_rows())

    def settings(self) -> Floats:
        """The factor, the value outside, the meter and the priority, each for every reaction."""
        settings = np.tile(np.array(_IDLE)[:, None], self._reaction_count)
        settings[:, list(self._settings)] = np.reshape(list(self._settings.values()), (-1, 4)).T
        return settings

    def at_present(self) -> Changes:
        """A change at time 0 for every reaction."""
        every = np.arange(self._reaction_count)
        factor, outside, meter, priority = self.settings()
        time, added = np.zeros(len(every)), np.zeros_like(every)
        return Changes(time, every, factor, outside, meter, priority, added)

    def _update(self, role: str, reaction: int, value: float) -> Settings:
        factor, outside, meter, priority = self._settings.get(reaction, _IDLE)
        if role == "factor":
            gates = self._gates[reaction]
            factor = value if len(gates) == 1 else math.prod(self.values[gate] for gate in gates)
        elif role == "outside":
            outside = value
        elif role == "meter":
            meter = value
        else:
            priority = value
        settings = self._settings[reaction] = factor, outside, meter, priority
        return settings
