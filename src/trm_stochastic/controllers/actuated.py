"""A green that lasts while vehicles keep coming."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from trm_stochastic.control.readings import Counting
from trm_stochastic.controllers.head import Head, Process, Stage
from trm_stochastic.scenario.controller import Controller

if TYPE_CHECKING:
    from trm_stochastic.control.simulation import Simulation

# An approach calls for green once it holds more than this many vehicles.
_CALL = 0.5


def actuated(sim: "Simulation", settings: Controller) -> Process:
    head, end = Head(sim, settings), sim.scenario.duration
    stages, detectors = head.stages, [*map(sim.detector, settings.detectors)]
    while sim.now < end:
        stage, others = stages[0], stages[1:]
        head.show(stage.name)
        sensors: list[Counting] = []
        for approach in stage.approaches:
            sensors += [each for each in detectors if each.road == approach.road] or [approach]
        yield from _green(sim, settings, stage, sensors)
        if sim.now >= end:
            return
        while others and not any(map(_is_calling, others)):
            yield sim.env.any_of([a.rises_above(_CALL) for s in others for a in s.approaches])
        following = next((n for n, other in enumerate(others, 1) if _is_calling(other)), 0)
        stages = stages[following:] + stages[:following]
        head.clear(stages[0].name)
        yield sim.env.timeout(stage.clearance)


def _green(
    sim: "Simulation", settings: Controller, stage: Stage, sensors: Sequence[Counting]
) -> Process:
    """Ends at the first gap after the minimum in which no queue stands, or at the maximum."""
    env, left = sim.env, sim.scenario.duration - sim.now
    longest = env.timeout(min(left, settings.max_green if sensors else stage.green))
    # The gap is timed from the last vehicle, which may pass before the minimum is over.
    yield env.timeout(max(0.0, settings.min_green - settings.gap) if sensors else left) | longest
    while not longest.processed:
        gap = env.timeout(settings.gap)
        yield env.any_of([longest, gap, *(sensor.next_vehicle() for sensor in sensors)])
        if gap.processed and not any(approach.queue for approach in stage.approaches):
            return


def _is_calling(stage: Stage) -> bool:
    """A stage without turns, as for pedestrians, is never skipped."""
    return not stage.approaches or any(each.vehicles > _CALL for each in stage.approaches)
