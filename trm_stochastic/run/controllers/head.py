"""One view of a light and a signal, so that a controller serves both."""

from collections.abc import Collection, Generator
from typing import Any, NamedTuple

import simpy

from trm_stochastic.run.bridge.bridge import Bridge
from trm_stochastic.run.bridge.signals import LightHandle, SignalHandle
from trm_stochastic.run.bridge.turns import TurnHandle
from trm_stochastic.scenario.controller import Controller

Process = Generator[simpy.Event, Any, None]


class Stage(NamedTuple):
    name: str
    green: float
    clearance: float
    turns: list[TurnHandle]
    own_turns: list[TurnHandle]  # without those that give way here and are protected elsewhere
    min_green: float | None = None
    max_green: float | None = None

    def limits(self, shortest: float, longest: float) -> tuple[float, float]:
        """Of its green. Its own come before these, which are the controller's."""
        least = self.min_green or min(shortest, self.max_green or shortest)
        return least, self.max_green or max(longest, least)


class Head:
    """A light has one stage, with no turns and with its red as the clearance."""

    def __init__(self, sim: Bridge, settings: Controller) -> None:
        self.handle: LightHandle | SignalHandle
        kind, name = settings.place
        if kind == "light":
            self.handle = light = sim.light(name)
            self.stages = [Stage("", light.plan.green, light.plan.red, [], [])]
            return
        self.handle = signal = sim.signal(name)
        plan, self.stages = signal.plan, []
        protected = {phase: signal.turns(phase, permitted=False) for phase in signal.phases}
        ever_protected = {turn for turns in protected.values() for turn in turns}
        for name, phase, clearance in zip(signal.phases, plan.phases, plan.clearances, strict=True):
            turns = signal.turns(name)
            own = [each for each in turns if each in protected[name] or each not in ever_protected]
            self.stages.append(
                Stage(
                    name,
                    phase.green,
                    clearance,
                    turns=[signal.turn(each.label) for each in turns],
                    own_turns=[signal.turn(each.label) for each in own or turns],
                    min_green=phase.min_green,
                    max_green=phase.max_green,
                )
            )

    def show(self, stage: str) -> None:
        if isinstance(self.handle, LightHandle):
            self.handle.turn_green()
        else:
            self.handle.show(stage)

    def show_together(self, stages: Collection[str], amber: float | None) -> None:
        """Any other green ends with this amber, or else with that of the plan."""
        if isinstance(self.handle, SignalHandle):
            self.handle.show(stages, amber=amber)
        elif stages:
            self.handle.turn_green()
        else:
            self.handle.turn_red(amber=amber)

    def clear(self, before: str | None = None) -> None:
        if isinstance(self.handle, LightHandle):
            self.handle.turn_red()
        else:
            self.handle.clear(before)


def until(sim: Bridge, time: float) -> simpy.Event:
    """By the road's clock. Unlike summed timeouts, this does not drift."""
    return sim.env.timeout(max(0.0, time - sim.now))


def has_ended(sim: Bridge) -> bool:
    return sim.now >= sim.scenario.duration * (1 - 1e-12)
