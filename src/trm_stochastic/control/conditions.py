"""The present value of every control, and what it means for each reaction."""

import math
from typing import NamedTuple

import numpy as np

from trm_stochastic.arrays import Floats, Groups, Ints
from trm_stochastic.network.network import Network


class Changes(NamedTuple):
    """From `time` on, `reaction` has this factor C and sees this density or demand outside."""

    time: Floats
    reaction: Ints
    factor: Floats
    outside: Floats


class Conditions:
    """Sets controls, and keeps the resulting changes until a solver takes them."""

    def __init__(self, network: Network) -> None:
        self._controls = network.controls
        self.values = [control.plan.values[0] for control in self._controls]
        reaction_count = len(network.reactions.law)
        self.factor, self.outside = np.ones(reaction_count), np.zeros(reaction_count)
        gates = [n for n, control in enumerate(self._controls) if control.role == "factor"]
        gated = Groups.of([self._controls[gate].reactions for gate in gates])
        by_reaction = Groups.by_label(gated.members, reaction_count)
        self._gates_start = by_reaction.start
        self._gates = np.repeat(gates, np.diff(gated.start))[by_reaction.members].tolist()
        for control, value in zip(self._controls, self.values, strict=True):
            if control.role == "factor":
                self.factor[control.reactions] *= value
            else:
                self.outside[control.reactions] = value
        self._pending: list[tuple[float, int, float, float]] = []
        self.history = [[(0.0, value)] for value in self.values]

    def set(self, control: int, value: float, time: float) -> None:
        if value == self.values[control]:
            return
        self.values[control] = value
        self.history[control].append((time, value))
        role, reactions, _ = self._controls[control]
        for reaction in reactions.tolist():
            if role == "factor":
                self.factor[reaction] = self._product_of_gates(reaction)
            else:
                self.outside[reaction] = value
            self._pending.append((time, reaction, self.factor[reaction], self.outside[reaction]))

    @property
    def has_changes(self) -> bool:
        return bool(self._pending)

    def take_changes(self) -> Changes:
        time, reaction, factor, outside = np.array(self._pending).reshape(-1, 4).T.copy()
        self._pending = []
        return Changes(time, reaction.astype(np.int64), factor, outside)

    def _product_of_gates(self, reaction: int) -> float:
        gates = self._gates[self._gates_start[reaction] : self._gates_start[reaction + 1]]
        return math.prod(self.values[gate] for gate in gates)
