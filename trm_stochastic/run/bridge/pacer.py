"""Run the roads ahead of SimPy's clock while a process waits on one of them.

The pacer acts last at each instant. Nothing can then change a rate before `env.peek()`, so a road
may run that far, or to its first trigger. The clock is brought there at once, so that nobody ever
sees a road that is ahead of it.

Whoever steps by hand asks `env.peek()` how far the next step goes. The pacer answers with the
road's next move, and then goes no further.
"""

import math
from typing import Any, Protocol

import simpy
from simpy.events import EventPriority

from trm_stochastic.run.bridge.alarm import Alarm

_FIRST, _LAST = EventPriority(-1), EventPriority(10**9)


class AwaitedRoad(Protocol):
    """What the pacer needs of a road. Times are those of the environment."""

    end: float

    @property
    def is_awaited(self) -> bool: ...
    def next_move(self) -> float: ...
    def run_toward(self, horizon: float) -> float: ...
    def announce(self) -> None: ...


class Pacer:
    """One to an environment."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._roads: list[AwaitedRoad] = []
        self._next_turn: Alarm | None = None
        self._promised = math.inf  # by `peek`, for the next turn
        self._next_scheduled = env.peek
        env.peek = self._peek  # type: ignore[method-assign]

    @classmethod
    def of(cls, env: Any) -> "Pacer":
        # Reading `vars(env)` would slow down every later use of its attributes.
        if not hasattr(env, "_trm_pacer"):
            env._trm_pacer = cls(env)
        return env._trm_pacer  # type: ignore[no-any-return]

    def add(self, road: AwaitedRoad) -> None:
        if not self._roads:
            self._take_turn()
        if road not in self._roads:
            self._roads.append(road)

    def run_until(self, time: float) -> None:
        """As `env.run(until=time)`, but without its cost while no process waits on a road."""
        env = self._env
        queue = env._queue
        while queue and queue[0][0] < time:
            if self._roads:  # they run up to the next event, so the stop must be one
                env.run(until=time)
                break
            env.step()
        env._now = time

    def _take_turn(self) -> None:
        self._next_turn = Alarm(self._env, 0, self._step, _LAST)

    def _peek(self) -> float:
        """The time that the next step does not pass."""
        env = self._env
        if env.active_process is not None or not self._has_next_turn():
            return self._next_scheduled()
        roads = [road for road in self._roads if road.is_awaited]
        self._bring_to_now(roads)
        if not roads or not self._has_next_turn():
            return self._next_scheduled()
        next_move = max(min(road.next_move() for road in roads), self._next_instant())
        # The queue is a heap, so the event after the pacer's own is one of the next two.
        scheduled = [time for time, *_ in env._queue[1:3]]
        self._promised = min(next_move, *scheduled, *(road.end for road in roads))
        return self._promised

    def _has_next_turn(self) -> bool:
        queue = self._env._queue
        return bool(queue) and queue[0][-1] is self._next_turn

    def _step(self, _: simpy.Event) -> None:
        start = self._env.now
        horizon, self._promised = self._promised, math.inf
        roads = self._roads = [road for road in self._roads if road.is_awaited]
        if not roads:
            return
        lead = roads[0]
        if len(roads) > 1:
            # A trigger on one road may change another, so they go in step.
            self._bring_to_now(roads)
            lead, second, *_others = sorted(roads, key=lambda road: road.next_move())
            horizon = min(horizon, max(second.next_move(), self._next_instant()))
        self._move_clock(lead.run_toward(min(horizon, self._next_scheduled(), lead.end)))
        lead.announce()
        if start >= lead.end:
            roads.remove(lead)
        if roads:
            self._take_turn()

    def _bring_to_now(self, roads: list[AwaitedRoad]) -> None:
        for road in roads:
            road.run_toward(self._env.now)
            road.announce()

    def _next_instant(self) -> float:
        return math.nextafter(self._env.now, math.inf)

    def _move_clock(self, time: float) -> None:
        env = self._env
        time = min(time, self._next_scheduled())
        delay = time - env.now
        if delay > 0:
            while env.now + delay > time:
                delay = math.nextafter(delay, 0)
            Alarm(env, delay, priority=_FIRST)
            env.step()
