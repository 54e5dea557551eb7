"""One view of a light and a signal, so that a controller serves both."""

from collections.abc import Generator
from typing import Any, NamedTuple

import simpy

from trm_stochastic.run.bridge.bridge import Bridge
from trm_stochastic.run.bridge.readings import Approach
from trm_stochastic.run.bridge.signals import LightHandle, SignalHandle
from trm_stochastic.scenario.controller import OfLightOrSignal

Process = Generator[simpy.Event, Any, None]


class Stage(NamedTuple):
    name: str
    green: float
    clearance: float
    approaches: list[Approach]
    min_green: float | None = None
    max_green: float | None = None


class Head:
    """A light has one stage, with its red as the clearance."""

    def __init__(self, sim: Bridge, settings: OfLightOrSignal) -> None:
        self.handle: LightHandle | SignalHandle
        if settings.light is not None:
            self.handle = light = sim.light(settings.light)
            self.stages = [Stage("", light.plan.green, light.plan.red, [light])]
            return
        self.handle = signal = sim.signal(str(settings.signal))
        self.stages = []
        plan = signal.plan
        for name, phase, clearance in zip(signal.phases, plan.phases, plan.clearances, strict=True):
            roads = dict.fromkeys(turn.from_ for turn in signal.turns(name))
            approaches, limits = [*map(signal.approach, roads)], (phase.min_green, phase.max_green)
            self.stages.append(Stage(name, phase.green, clearance, approaches, *limits))

    def show(self, stage: str) -> None:
        if isinstance(self.handle, LightHandle):
            self.handle.turn_green()
        else:
            self.handle.show(stage)

    def clear(self, before: str | None = None) -> None:
        if isinstance(self.handle, LightHandle):
            self.handle.turn_red()
        else:
            self.handle.clear(before)


def until(sim: Bridge, time: float) -> simpy.Event:
    """By the road's clock. Unlike summed timeouts, this does not drift."""
    return sim.env.timeout(max(0.0, time - sim.now))
