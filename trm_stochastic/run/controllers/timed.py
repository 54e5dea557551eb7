"""Controllers that go by the clock alone."""

from itertools import count

from trm_stochastic.run.bridge.bridge import Bridge
from trm_stochastic.run.controllers.head import Head, Process, until
from trm_stochastic.scenario.controller import FixedTime, Replay


def fixed_time(sim: Bridge, settings: FixedTime) -> Process:
    head = Head(sim, settings)
    stages = head.stages
    greens = settings.greens or [stage.green for stage in stages]
    cycle = sum(greens) + sum(stage.clearance for stage in stages)
    offset = head.handle.plan.offset if settings.offset is None else settings.offset
    # The cycle before time 0 goes by in an instant, and leaves what should show at 0.
    for number in count(-1):
        time = offset % cycle + number * cycle
        for stage, green, following in zip(stages, greens, [*stages[1:], stages[0]], strict=True):
            if time >= sim.scenario.duration:
                return
            head.show(stage.name)
            time += green
            yield until(sim, min(time, sim.scenario.duration))
            head.clear(following.name)
            time += stage.clearance
            yield until(sim, time)


def replay(sim: Bridge, settings: Replay) -> Process:
    head = Head(sim, settings)
    for start, end, phase in settings.log:
        if start > sim.now:
            head.clear(phase)
            yield until(sim, start)
        if start >= sim.scenario.duration:
            return
        head.show(phase)
        yield until(sim, end)
        if end >= sim.scenario.duration:
            return
    if settings.after == "plan":
        head.handle.resume_plan()
    elif settings.after != "green":
        head.clear()
