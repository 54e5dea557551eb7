"""Let the exception of a failed process travel on as itself.

SimPy passes on a copy, `type(error)(*error.args)`. That has another traceback, lacks the
attributes, and cannot even be made of an exception with arguments of its own.
"""

from functools import partial
from types import SimpleNamespace
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority


def keep_exceptions(env: Any) -> None:
    """It holds for all processes of the environment, whoever has started them."""
    if hasattr(env, "_trm_keeps_exceptions"):
        return
    plain_schedule = env.schedule

    def schedule(event: Any, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        if getattr(event, "_ok", True) is False:
            event.callbacks.insert(0, partial(_reroute, event.callbacks))
        plain_schedule(event, priority, delay)

    env.schedule, env._trm_keeps_exceptions = schedule, True


def _reroute(callbacks: list[Any], _: simpy.Event) -> None:
    """As the first callback of a failed event, it sees all that have come to wait for it."""
    for number, callback in enumerate(callbacks):
        if getattr(callback, "__func__", None) is simpy.Process._resume:
            callbacks[number] = partial(_throw_into, callback.__self__)
    callbacks.append(_raise_unless_handled)


def _throw_into(process: Any, failed: Any) -> None:
    generator = process._generator

    def throw(error: BaseException) -> Any:
        process._generator = generator
        return generator.throw(error)

    # SimPy sends the value of a successful event as it is, so the exception goes as one.
    failed.defused = True
    process._generator = SimpleNamespace(send=throw)
    process._resume(SimpleNamespace(_ok=True, _value=failed.value))


def _raise_unless_handled(failed: Any) -> None:
    if not failed.defused:
        raise failed.value
