"""The SimPy process that plays the controls' plans, and the arrivals that have a time."""

from collections.abc import Collection, Iterable
from itertools import groupby, islice
from operator import itemgetter

import simpy
from simpy.events import URGENT

from trm_stochastic.network.last_network import recalled
from trm_stochastic.network.network import Network
from trm_stochastic.run.bridge.alarm import Alarm
from trm_stochastic.run.bridge.lamps import LiveLamp
from trm_stochastic.run.bridge.updates import LiveConditions
from trm_stochastic.scenario.aspects import RED

# In place of a control: a vehicle arrives, by the reaction that stands in place of the value.
_ARRIVAL = -1
# Each instant at which the plans do something, with the controls and their new values.
Steps = list[tuple[float, list[tuple[int, float]]]]


def planned_steps(
    network: Network, left_out: Collection[int] = (), with_arrivals: bool = True
) -> Steps:
    """Of all controls but those `left_out`, which then have no plan to go back to."""
    duration = network.scenario.duration
    steps = [
        (time, control, value)
        for control, (_, _, plan) in enumerate(network.controls)
        if control not in left_out
        for time, value in islice(plan.steps(duration), 1, None)
    ]
    for demand in network.demands if with_arrivals else ():
        steps += [(time, _ARRIVAL, demand.arrival) for time in demand.times]
    steps.sort(key=itemgetter(0))
    return [(time, [step[1:] for step in own]) for time, own in groupby(steps, itemgetter(0))]


class Schedule:
    """Plays the scenario's plans in `env`, with the road's time 0 at the present instant."""

    def __init__(
        self, network: Network, env: simpy.Environment, steps: Steps | None = None
    ) -> None:
        self.env = env
        self.conditions = LiveConditions(network)
        self.origin = env.now
        self._planned = list(self.conditions.values)
        self._overridden: set[int] = set()
        self._lamps = {
            lamp.control: LiveLamp(lamp, network.scenario, self.conditions, env)
            for lamp in network.lamps
        }
        self._steps = iter(recalled(planned_steps, network) if steps is None else steps)
        self._due: list[tuple[int, float]] = []
        Alarm(env, 0, self._follow_plans, URGENT)  # as a process starts

    @property
    def now(self) -> float:
        return float(self.env.now - self.origin)

    def override(self, settings: Iterable[tuple[int, float]], amber: float = 0.0) -> None:
        """Hold each control at its value, whatever its plan says, until it is released.

        A lamp goes to red by way of this `amber`.
        """
        now, values = self.now, self.conditions.values
        for control, value in settings:
            self._overridden.add(control)
            if value == values[control]:
                continue
            lamp = self._lamps.get(control)
            if lamp is None:
                self.conditions.set(control, value, now)
            elif value == RED:
                lamp.end_green(amber, now)
            else:
                lamp.show(value, now)

    def release(self, control: int) -> None:
        self._overridden.discard(control)
        self._set(control, self._planned[control], self.now)

    def _set(self, control: int, value: float, now: float) -> None:
        if control in self._lamps:
            self._lamps[control].show(value, now)
        else:
            self.conditions.set(control, value, now)

    def _follow_plans(self, _: simpy.Event) -> None:
        now = self.now
        for control, value in self._due:
            if control == _ARRIVAL:
                self.conditions.add_units(int(value), now, 1)
                continue
            self._planned[control] = value
            if control not in self._overridden:
                self._set(control, value, now)
        step = next(self._steps, None)
        if step is not None:
            time, self._due = step
            Alarm(self.env, time - now if time > now else 0.0, self._follow_plans)
