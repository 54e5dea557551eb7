"""The SimPy process that plays the controls' plans."""

from collections.abc import Generator
from itertools import groupby, islice
from operator import itemgetter

import simpy

from trm_stochastic.network.conditions import Conditions
from trm_stochastic.network.network import Network


class Schedule:
    """Plays the scenario's plans in `env`, with the road's time 0 at the present instant."""

    def __init__(self, network: Network, env: simpy.Environment) -> None:
        self.env = env
        self.conditions = Conditions(network)
        self._network = network
        self.origin = env.now
        self._planned = list(self.conditions.values)
        self._overridden: set[int] = set()
        env.process(self._follow_plans())

    @property
    def now(self) -> float:
        return float(self.env.now - self.origin)

    def override(self, control: int, value: float) -> None:
        """Hold a control at `value`, whatever its plan says, until it is released."""
        self._overridden.add(control)
        self.conditions.set(control, value, self.now)

    def release(self, control: int) -> None:
        self._overridden.discard(control)
        self.conditions.set(control, self._planned[control], self.now)

    def _follow_plans(self) -> Generator[simpy.Event, None, None]:
        duration = self._network.scenario.duration
        steps = [
            (time, control, value)
            for control, (_, _, plan) in enumerate(self._network.controls)
            for time, value in islice(plan.steps(duration), 1, None)
        ]
        steps.sort(key=itemgetter(0))
        for time, switches in groupby(steps, itemgetter(0)):
            yield self.env.timeout(max(0.0, time - self.now))
            now = self.now
            for _, control, value in switches:
                self._planned[control] = value
                if control not in self._overridden:
                    self.conditions.set(control, value, now)
