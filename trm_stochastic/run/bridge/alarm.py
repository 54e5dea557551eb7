"""A timeout that calls a function, at a third of the cost of SimPy's own."""

from collections.abc import Callable
from heapq import heappush
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority


class Alarm(simpy.Event):
    """It cannot fail, so it needs nothing that `failures` adds to `env.schedule`."""

    _ok, _value = True, None

    def __init__(
        self,
        env: Any,
        delay: float,
        callback: Callable[[simpy.Event], None] | None = None,
        priority: EventPriority = NORMAL,
    ) -> None:
        self.env, self.callbacks = env, [] if callback is None else [callback]
        heappush(env._queue, (env._now + delay, priority, next(env._eid), self))
