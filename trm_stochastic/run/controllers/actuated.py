"""A green that lasts while vehicles keep coming."""

from collections.abc import Sequence

from trm_stochastic.run.bridge.bridge import Bridge
from trm_stochastic.run.bridge.readings import Counting
from trm_stochastic.run.controllers.head import Head, Process, Stage, until
from trm_stochastic.scenario.controller import Actuated

# An approach calls for green once it holds more than this many vehicles.
_CALL = 0.5


def actuated(sim: Bridge, settings: Actuated) -> Process:
    head, end = Head(sim, settings), sim.scenario.duration
    stages, detectors = head.stages, [*map(sim.detector, settings.detectors)]
    while sim.now < end:
        stage, others = stages[0], stages[1:]
        head.show(stage.name)
        sensors: list[Counting] = []
        for approach in stage.approaches:
            sensors += [each for each in detectors if each.road == approach.road] or [approach]
        yield from _green(sim, settings, stage, sensors)
        if sim.now >= end * (1 - 1e-12):
            return
        while others and not any(map(_is_calling, others)):
            yield sim.env.any_of([a.rises_above(_CALL) for s in others for a in s.approaches])
        following = next((n for n, other in enumerate(others, 1) if _is_calling(other)), 0)
        stages = stages[following:] + stages[:following]
        head.clear(stages[0].name)
        yield sim.env.timeout(stage.clearance)


def _green(sim: Bridge, settings: Actuated, stage: Stage, sensors: Sequence[Counting]) -> Process:
    """Ends at the first gap after the minimum in which no queue stands, or at the maximum."""

    def quiet() -> float:
        return min((sensor.quiet_for for sensor in sensors), default=0.0)

    quiet()  # which starts the sensors' clocks, the first time
    wait = stage.min_green or settings.min_green
    longest = stage.max_green or max(settings.max_green, wait)
    latest = min(sim.now + (longest if sensors else stage.green), sim.scenario.duration)
    while sim.now + wait < latest:
        yield sim.env.timeout(wait)
        wait = settings.gap - quiet()
        if wait < 1e-6:
            if not any(approach.queue for approach in stage.approaches):
                return
            wait = settings.gap
    yield until(sim, latest)


def _is_calling(stage: Stage) -> bool:
    """A stage without turns, as for pedestrians, is never skipped."""
    return not stage.approaches or any(each.vehicles > _CALL for each in stage.approaches)
