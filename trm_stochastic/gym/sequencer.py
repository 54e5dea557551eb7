"""Show the phases that an agent chooses, as soon as is safe."""

import simpy

from trm_stochastic.gym.phasing import Leg, Phasing
from trm_stochastic.run.bridge.alarm import Alarm
from trm_stochastic.run.bridge.signals import LightHandle, SignalHandle

# What is due this little before the end of a step belongs to the next one.
INSTANT = 1e-6


class Sequencer:
    """It begins with the first phase, at time 0 of `env`.

    `phase` is the one that is green, or that will be from `green_from`.
    """

    def __init__(
        self, handle: SignalHandle | LightHandle, phasing: Phasing, env: simpy.Environment
    ) -> None:
        self._handle, self._phasing, self._env = handle, phasing, env
        self._chosen, self._step_end = 0, 0.0
        self._legs: list[Leg] = []  # that are left of the change under way
        self._turn_to(0, 0.0)
        self._show(phasing.names[0])

    def choose(self, phase: int, now: float, step_end: float) -> None:
        """The choice holds until the end of the step."""
        self._chosen, self._step_end = phase, step_end - INSTANT
        if not self._legs:
            self._plan_end(now)

    def _plan_end(self, now: float) -> None:
        end = self.latest_end if self._chosen == self.phase else self.earliest_end
        if end >= self._step_end:
            return
        if end <= now:
            self._end_green()
        else:
            Alarm(self._env, end - now, self._end_green)

    def _end_green(self, _: simpy.Event | None = None) -> None:
        if self._chosen == self.phase:  # it has reached its longest green
            self._chosen = (self.phase + 1) % len(self._phasing.names)
        following, seconds, self._legs = self._phasing.changes[self.phase][self._chosen]
        self._turn_to(following, self._env.now + seconds)
        self._clear()

    def _turn_to(self, phase: int, green_from: float) -> None:
        shortest, longest = self._phasing.limits[phase]
        self.phase, self.green_from = phase, green_from
        self.earliest_end, self.latest_end = green_from + shortest, green_from + longest

    def _clear(self, _: simpy.Event | None = None) -> None:
        leg = self._legs[0]
        if isinstance(self._handle, SignalHandle):
            self._handle.clear(leg.name, amber=leg.amber)
        else:
            self._handle.turn_red(amber=leg.amber)
        Alarm(self._env, leg.clearance, self._end_clearance)

    def _end_clearance(self, _: simpy.Event) -> None:
        leg, self._legs = self._legs[0], self._legs[1:]
        self._show(leg.name)
        if self._legs:
            Alarm(self._env, leg.green, self._clear)
        else:
            self._plan_end(self._env.now)

    def _show(self, name: str) -> None:
        if isinstance(self._handle, SignalHandle):
            self._handle.show(name)
        elif self.phase == 0:
            self._handle.turn_green()
