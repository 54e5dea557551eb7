"""A green that is called by its own turns, and lasts while their vehicles keep coming."""

from collections.abc import Sequence
from itertools import accumulate, count

from trm_stochastic.run.bridge.bridge import Bridge
from trm_stochastic.run.bridge.readings import Counting
from trm_stochastic.run.bridge.signals import LightHandle
from trm_stochastic.run.bridge.turns import TurnHandle
from trm_stochastic.run.controllers.head import Head, Process, Stage, has_ended, until
from trm_stochastic.scenario.controller import Actuated

# A queue that has not moved for this many seconds, or for three gaps, holds no green.
_STALLED = 10.0
# The seconds between two looks at a vehicle that waits for a gap.
_LOOK_AGAIN = 1.0
_INSTANT = 1e-6


def actuated(sim: Bridge, settings: Actuated) -> Process:
    control = _Actuation(sim, settings)
    return control.coordinated() if settings.is_coordinated else control.free()


class _Actuation:
    def __init__(self, sim: Bridge, settings: Actuated) -> None:
        self._sim, self._settings, self._head = sim, settings, Head(sim, settings)
        self._end, self._detectors = sim.scenario.duration, [*map(sim.detector, settings.detectors)]
        self._stage, self._green_since = self._head.stages[0], 0.0
        self._head.show(self._stage.name)

    def free(self) -> Process:
        stages = self._head.stages
        while True:
            shortest, longest = self._limits(self._stage)
            latest, others = self._sim.now + longest, stages[1:]
            yield from self._extend(shortest, latest)
            while self._rests(others):
                yield from self._wait_for_call(others, self._end)
                yield from self._extend(0, latest)
            if has_ended(self._sim):
                return
            following = next((n for n, each in enumerate(others, 1) if self._is_called(each)), 1)
            stages = stages[following:] + stages[:following]
            yield from self._change_to(stages[0])

    def coordinated(self) -> Process:
        """The first stage keeps its part of the cycle, and gets what the others leave of theirs."""
        main, *others = stages = self._head.stages
        plan, settings = self._head.handle.plan, self._settings
        cycle, stretch = settings.kept_cycle(plan), settings.green_stretch(plan)
        greens = [stage.green * stretch for stage in stages]
        spans = [green + stage.clearance for green, stage in zip(greens, stages, strict=True)]
        ends = [end - stage.clearance for end, stage in zip(accumulate(spans), stages, strict=True)]
        shortest = [
            min(self._limits(each)[0], own) for each, own in zip(stages, greens, strict=True)
        ]
        offset = plan.offset if settings.offset is None else settings.offset
        for number in count(-1):
            begin = offset % cycle + number * cycle
            yields_at = max(begin + ends[0], self._green_since + shortest[0])
            yield until(self._sim, min(yields_at, self._end))
            for stage, least, end in zip(others, shortest[1:], ends[1:], strict=True):
                yield from self._offer(stage, least, begin + end)
            if has_ended(self._sim):
                return
            if self._stage is not main:
                yield from self._change_to(main)

    def _offer(self, stage: Stage, shortest: float, latest: float) -> Process:
        """Serve a stage if it is called while its shortest green still fits before `latest`."""
        sim, (main, *others) = self._sim, self._head.stages
        deadline = latest - shortest - self._stage.clearance
        later = others[others.index(stage) :]
        while self._stage is main and sim.now < deadline and not has_ended(sim):
            if any(map(self._is_called, later)):
                break
            yield from self._wait_for_call(later, deadline)
        if sim.now <= deadline + _INSTANT and not has_ended(sim) and self._is_called(stage):
            yield from self._change_to(stage)
            yield from self._extend(shortest, min(latest, sim.now + self._limits(stage)[1]))

    def _rests(self, others: Sequence[Stage]) -> bool:
        """A green rests until another stage is called, but one without turns does not."""
        if not self._stage.turns or has_ended(self._sim):
            return False
        return not any(map(self._is_called, others))

    def _limits(self, stage: Stage) -> tuple[float, float]:
        if not stage.turns and self._settings.signal is not None:  # as for those on foot
            return stage.green, stage.green
        return stage.limits(self._settings.min_green, self._settings.max_green)

    def _change_to(self, stage: Stage) -> Process:
        self._head.clear(stage.name)
        yield self._sim.env.timeout(self._stage.clearance)
        self._stage, self._green_since = stage, self._sim.now
        if not has_ended(self._sim):
            self._head.show(stage.name)

    def _extend(self, wait: float, latest: float) -> Process:
        """Ends once each road has had a gap after `wait`, or at the `latest`."""
        sim, handle = self._sim, self._head.handle
        if has_ended(sim):
            return
        latest = min(latest, self._end)
        roads = [handle.road] if isinstance(handle, LightHandle) else []
        roads += dict.fromkeys(turn.road for turn in self._stage.own_turns)
        for road in roads:
            self._quiet(road)  # which starts the sensors' clocks, the first time
        while roads and sim.now + wait < latest:
            yield sim.env.timeout(wait)
            waits = {road: self._time_to_gap(road) for road in roads}
            roads = [road for road in roads if waits[road]]
            if not roads:
                return
            wait = min(waits[road] for road in roads)
        yield until(sim, latest)

    def _time_to_gap(self, road: str) -> float:
        """The least until a road can have a gap in which no queue moves, or 0 if it has one now."""
        gap, quiet = self._settings.gap, self._quiet(road)
        if gap - quiet >= _INSTANT:
            return gap - quiet
        is_stalled = min(quiet, self._sim.now - self._green_since) > max(_STALLED, 3 * gap)
        return gap if self._has_queue(road) and not is_stalled else 0.0

    def _quiet(self, road: str) -> float:
        """The seconds since the last vehicle of the green stage on this road."""
        handle, turns = self._head.handle, self._turns_from(road)
        sensors: Sequence[Counting] = [handle] if isinstance(handle, LightHandle) else turns
        detectors = [detector for detector in self._detectors if detector.road == road]
        # A detector sees the vehicles of other stages too.
        if detectors and (not turns or any(turn.vehicles for turn in turns)):
            sensors = detectors
        return min(sensor.quiet_for for sensor in sensors)

    def _has_queue(self, road: str) -> bool:
        if isinstance(self._head.handle, LightHandle):
            return self._head.handle.queue > 0
        return any(turn.has_queue for turn in self._turns_from(road))

    def _turns_from(self, road: str) -> list[TurnHandle]:
        return [turn for turn in self._stage.own_turns if turn.road == road]

    def _is_called(self, stage: Stage) -> bool:
        """By any traffic at a red stop line, or by a turn that stands for want of a gap."""
        green = self._stage
        return not stage.turns or any(
            turn.has_queue if turn in green.turns else turn.at_line > 0
            for turn in stage.own_turns
            if turn not in green.own_turns
        )

    def _wait_for_call(self, stages: Sequence[Stage], latest: float) -> Process:
        """May end before any of these stages is called."""
        sim, green = self._sim, self._stage
        turns = [turn for each in stages for turn in each.own_turns if turn not in green.own_turns]
        # A process may also send a vehicle another way, which no move announces.
        wait = _LOOK_AGAIN if any(turn.at_line for turn in turns) else self._settings.max_green
        timeout = until(sim, min(sim.now + wait, latest, self._end))
        yield sim.env.any_of([timeout, *(turn.next_at_line() for turn in turns)])
