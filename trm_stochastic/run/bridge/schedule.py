"""The SimPy process that plays the controls' plans, and the arrivals that have a time."""

from collections.abc import Generator
from itertools import groupby, islice
from operator import itemgetter

import simpy

from trm_stochastic.network.conditions import Conditions
from trm_stochastic.network.network import Network
from trm_stochastic.run.bridge.lamps import LiveLamp
from trm_stochastic.scenario.aspects import RED

# In place of a control: a vehicle arrives, by the reaction that stands in place of the value.
_ARRIVAL = -1


class Schedule:
    """Plays the scenario's plans in `env`, with the road's time 0 at the present instant."""

    def __init__(self, network: Network, env: simpy.Environment) -> None:
        self.env = env
        self.conditions = Conditions(network)
        self._network = network
        self.origin = env.now
        self._planned = list(self.conditions.values)
        self._overridden: set[int] = set()
        self._lamps = {
            lamp.control: LiveLamp(lamp, network.scenario, self.conditions, env)
            for lamp in network.lamps
        }
        env.process(self._follow_plans())

    @property
    def now(self) -> float:
        return float(self.env.now - self.origin)

    def override(self, control: int, value: float, amber: float = 0.0) -> None:
        """Hold a control at `value`, whatever its plan says, until it is released.

        A lamp goes to red by way of this `amber`.
        """
        self._overridden.add(control)
        if control in self._lamps and value == RED:
            self._lamps[control].end_green(amber)
        else:
            self._set(control, value, self.now)

    def release(self, control: int) -> None:
        self._overridden.discard(control)
        self._set(control, self._planned[control], self.now)

    def _set(self, control: int, value: float, now: float) -> None:
        if control in self._lamps:
            self._lamps[control].show(value)
        else:
            self.conditions.set(control, value, now)

    def _follow_plans(self) -> Generator[simpy.Event, None, None]:
        duration = self._network.scenario.duration
        steps = [
            (time, control, value)
            for control, (_, _, plan) in enumerate(self._network.controls)
            for time, value in islice(plan.steps(duration), 1, None)
        ]
        for demand in self._network.demands:
            steps += [(time, _ARRIVAL, demand.arrival) for time in demand.times]
        steps.sort(key=itemgetter(0))
        for time, switches in groupby(steps, itemgetter(0)):
            yield self.env.timeout(max(0.0, time - self.now))
            now = self.now
            for _, control, value in switches:
                if control == _ARRIVAL:
                    self.conditions.add_units(int(value), now, 1)
                    continue
                self._planned[control] = value
                if control not in self._overridden:
                    self._set(control, value, now)
