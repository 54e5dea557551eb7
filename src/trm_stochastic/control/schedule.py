"""The SimPy processes that play each control's plan."""

from collections.abc import Generator
from itertools import islice

import simpy

from trm_stochastic.control.conditions import Conditions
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
        for control, (_, _, plan) in enumerate(network.controls):
            if len(plan.values) > 1:
                env.process(self._follow_plan(control))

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

    def _follow_plan(self, control: int) -> Generator[simpy.Event, None, None]:
        steps = self._network.controls[control].plan.steps(self._network.scenario.duration)
        for time, value in islice(steps, 1, None):
            yield self.env.timeout(max(0.0, time - self.now))
            self._planned[control] = value
            if control not in self._overridden:
                self.conditions.set(control, value, self.now)


def play_plans(network: Network) -> Conditions:
    """Play the whole schedule once. It never looks at the road, so it serves every replica."""
    schedule = Schedule(network, simpy.Environment())
    schedule.env.run()
    return schedule.conditions
