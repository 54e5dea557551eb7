"""Green for the phase that evens out the most traffic (after Varaiya 2013)."""

from trm_stochastic.run.bridge.bridge import Bridge
from trm_stochastic.run.controllers.head import Head, Process, Stage, has_ended, until
from trm_stochastic.scenario.controller import MaxPressure

_INTERVAL = 10.0
# Less than this, in vehicles or as a share of a capacity, is only the tail of a mean field.
_NEXT_TO_NONE = 1e-6


def max_pressure(sim: Bridge, settings: MaxPressure) -> Process:
    head, interval = Head(sim, settings), settings.interval or _INTERVAL
    chooser, stage = _Chooser(sim, settings, head.stages), head.stages[0]
    limits = settings.green_limits(interval)
    while not has_ended(sim):
        head.show(stage.name)
        wait, longest = stage.limits(*limits) if stage.turns else (stage.green, stage.green)
        following, latest = stage, sim.now + longest
        while following is stage:
            served = _served(stage)
            yield until(sim, min(sim.now + wait, sim.scenario.duration))
            if has_ended(sim):
                return
            is_over = sim.now > latest - 1e-9
            following = chooser.after(stage, is_over or _served(stage) - served < _NEXT_TO_NONE)
            wait = interval if is_over else min(interval, latest - sim.now)
        head.clear(following.name)
        yield sim.env.timeout(stage.clearance)
        stage = following


def _served(stage: Stage) -> float:
    return sum(turn.served for turn in stage.turns)


class _Chooser:
    def __init__(self, sim: Bridge, settings: MaxPressure, stages: list[Stage]) -> None:
        self._sim, self._stages = sim, stages
        signal = sim.signal(settings.signal)
        self._red_since = dict.fromkeys(signal.phases, 0.0)
        self._longest_red = {
            each.name: settings.max_red if each.turns else signal.plan.cycle - each.green
            for each in stages
        }
        lanes = {road.name: road.lanes for road in sim.scenario.roads}
        # Vehicles on a road that leaves the network hold nobody up, until it is full.
        inner = {way.from_ for junction in sim.scenario.junctions for way in junction.movements}
        self._ahead = {
            way.label: (
                sim.stretch(way.to),
                way.share * lanes.get(way.from_, 1) / lanes.get(way.to, 1),
            )
            for phase in signal.phases
            for way in signal.turns(phase)
            if way.to in inner
        }

    def after(self, green: Stage, should_end: bool) -> Stage:
        """The stage to show next, which may be the one that is green."""
        now, others = self._sim.now, [each for each in self._stages if each is not green]
        self._red_since[green.name] = now
        overdue = [
            each
            for each in others
            if now - self._red_since[each.name] >= self._longest_red[each.name]
            and _is_waiting(each, green)
        ]
        if overdue:
            return min(overdue, key=lambda each: self._red_since[each.name])
        if should_end:
            waiting = [each for each in others if each.turns and _is_waiting(each, green)]
            # Those on foot have had their time, whether or not any vehicle waits.
            otherwise = [green] if green.turns else others
            return max(waiting or otherwise, key=self._pressure)
        return max([green, *(each for each in others if each.turns)], key=self._pressure)

    def _pressure(self, stage: Stage) -> float:
        total = 0.0
        for turn in stage.turns:
            vehicles = turn.vehicles
            if turn.name in self._ahead:
                road, part = self._ahead[turn.name]
                vehicles -= part * road.vehicles
            total += turn.room * vehicles
        return total


def _is_waiting(stage: Stage, green: Stage) -> bool:
    """Whether it has traffic at its line that could go. One for those on foot always has."""
    turns = [turn for turn in stage.own_turns if turn not in green.own_turns]
    return not stage.turns or any(min(turn.at_line, turn.room) > _NEXT_TO_NONE for turn in turns)
