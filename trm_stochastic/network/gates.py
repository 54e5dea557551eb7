"""The controls of lights, signals and restrictions, each a factor on some reactions."""

from collections import defaultdict

import numpy as np

from trm_stochastic.common.arrays import Ints
from trm_stochastic.network import geometry
from trm_stochastic.network.layout import Layout
from trm_stochastic.network.network import Control, Lamp, StopLine
from trm_stochastic.scenario.junction import Junction, Movement
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.signal import Signal


class Gates:
    """Its `controls` are those of the layout, followed by the ones that are added here."""

    def __init__(self, scenario: Scenario, layout: Layout) -> None:
        self._layout, self._duration = layout, scenario.duration
        self._has_lamps = scenario.vehicles is not None
        self.lamps: list[Lamp] = []
        self.priorities: dict[str, dict[frozenset[int], int]] = {}
        self.controls = list(layout.controls)
        self.stop_lines: list[StopLine] = []
        self.signals: dict[str, dict[frozenset[int], int]] = {}
        self.of_turn: dict[Movement, int] = {}
        for light in scenario.lights:
            road = layout.roads[light.road]
            plan = light.aspects if self._has_lamps else light.plan
            gate = self._add_light(layout.crossing_at(light), plan, plan.age_at_start)
            boundary = geometry.boundary_at(road, light.at)
            self.stop_lines.append(StopLine(light.name, road, boundary, (gate,)))
        junctions = {junction.name: junction for junction in scenario.junctions}
        for signal in scenario.signals:
            self._add_signal(signal, junctions[signal.junction])
        turns = {(way.from_, way.to): reaction for way, reaction in layout.turns.items()}
        self.restrictions = [len(self.controls) + n for n in range(len(scenario.restrictions))]
        for restriction in scenario.restrictions:
            road = layout.roads[restriction.road]
            if restriction.toward is None:
                self._add(
                    layout.crossings.across(road, restriction.boundaries_on(road)), restriction.plan
                )
            else:
                self._add(np.array([turns[road.name, restriction.toward]]), restriction.plan)

    def _add_signal(self, signal: Signal, junction: Junction) -> None:
        # Turns of the same phases always switch together, so they share a control.
        groups: defaultdict[frozenset[int], list[Movement]] = defaultdict(list)
        for movement, phases in signal.phases_of(junction).items():
            groups[phases].append(movement)
        self.signals[signal.name] = {}
        for phases, movements in groups.items():
            reactions = np.array([self._layout.turns[movement] for movement in movements])
            plan = signal.plan(phases, self._duration, self._has_lamps)
            age = (signal.plan(phases, amber=True) if signal.plans else plan).age_at_start
            gate = self.signals[signal.name][phases] = self._add_light(reactions, plan, age)
            self.of_turn |= dict.fromkeys(movements, gate)

        gates_on: defaultdict[str, set[int]] = defaultdict(set)
        for movement in junction.movements:
            if movement in self.of_turn:
                gates_on[movement.from_].add(self.of_turn[movement])
        for name, gates in gates_on.items():
            road = self._layout.roads[name]
            line, controls = signal.stop_line(name), tuple(sorted(gates))
            self.stop_lines.append(StopLine(line, road, road.cell_count, controls, signal.name))
        self.priorities[signal.name] = {}
        if any(phase.permitted for phase in signal.phases):
            self._add_priorities(signal, junction)

    def _add_priorities(self, signal: Signal, junction: Junction) -> None:
        """Of the turns that are protected in some phases and permitted in others."""
        groups: defaultdict[frozenset[int], list[int]] = defaultdict(list)
        for movement, rights in signal.rights_at(junction).items():
            protected = frozenset(phase for phase, has_right in rights.items() if has_right)
            if 0 < len(protected) < len(rights):
                groups[protected].append(self._layout.turns[movement])
        for phases, reactions in groups.items():
            self.priorities[signal.name][phases] = len(self.controls)
            plan = signal.plan(phases, self._duration)
            self.controls.append(Control("priority", np.array(reactions), plan))

    def _add_light(self, reactions: Ints, plan: Profile, age: float) -> int:
        """Returns the control that holds what it shows."""
        if not self._has_lamps:
            return self._add(reactions, plan)
        gate = self._add(reactions, Profile.constant(0.0))
        self.controls.append(Control("lamp", reactions[:0], plan))
        self.lamps.append(Lamp(gate + 1, gate, age))
        return gate + 1

    def _add(self, reactions: Ints, plan: Profile) -> int:
        self.controls.append(Control("factor", reactions, plan))
        return len(self.controls) - 1
