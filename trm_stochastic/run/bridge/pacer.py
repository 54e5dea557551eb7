"""Run the roads ahead of SimPy's clock while a process waits on one of them.

The pacer acts last at each instant. Nothing can then change a rate before `env.peek()`, so a road
may run that far, or to its first trigger. The clock is brought there at once, so that nobody ever
sees a road that is ahead of it.
"""

import math
from collections.abc import Callable
from typing import Protocol

import simpy
from simpy.events import EventPriority

_FIRST, _LAST = EventPriority(-1), EventPriority(10**9)


class AwaitedRoad(Protocol):
    """What the pacer needs of a road. Times are those of the environment."""

    end: float

    @property
    def is_awaited(self) -> bool: ...
    def next_move(self) -> float: ...
    def run_toward(self, horizon: float) -> float: ...
    def announce(self) -> None: ...


class _Tick(simpy.Event):
    """A timeout with a priority."""

    def __init__(
        self,
        env: simpy.Environment,
        delay: float,
        priority: EventPriority,
        *callbacks: Callable[[simpy.Event], None],
    ) -> None:
        self.env, self.callbacks = env, list(callbacks)
        self._ok, self._value = True, None
        env.schedule(self, priority, delay)


class Pacer:
    """One to an environment."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._roads: list[AwaitedRoad] = []

    @classmethod
    def of(cls, env: simpy.Environment) -> "Pacer":
        if "_trm_pacer" not in vars(env):
            vars(env)["_trm_pacer"] = cls(env)
        return vars(env)["_trm_pacer"]  # type: ignore[no-any-return]

    def add(self, road: AwaitedRoad) -> None:
        if not self._roads:
            _Tick(self._env, 0, _LAST, self._step)
        if road not in self._roads:
            self._roads.append(road)

    def _step(self, _: simpy.Event) -> None:
        env, start = self._env, self._env.now
        roads = self._roads = [road for road in self._roads if road.is_awaited]
        if not roads:
            return
        lead, horizon = roads[0], math.inf
        if len(roads) > 1:
            # A trigger on one road may change another, so they go in step.
            for road in roads:
                road.run_toward(start)
                road.announce()
            lead, second, *_others = sorted(roads, key=lambda road: road.next_move())
            horizon = max(second.next_move(), math.nextafter(start, math.inf))
        self._move_clock(lead.run_toward(min(horizon, env.peek(), lead.end)))
        lead.announce()
        if start >= lead.end:
            roads.remove(lead)
        if roads:
            _Tick(env, 0, _LAST, self._step)

    def _move_clock(self, time: float) -> None:
        env = self._env
        time = min(time, env.peek())
        delay = time - env.now
        if delay > 0:
            while env.now + delay > time:
                delay = math.nextafter(delay, 0)
            _Tick(env, delay, _FIRST)
            env.step()
