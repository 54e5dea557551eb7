"""Write the scenario of a SUMO network."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from trm_stochastic.common.tables.clock import DAY
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Traffic
from trm_stochastic.convert.streets.resolution import Resolution
from trm_stochastic.convert.streets.scenario_text import network_lines
from trm_stochastic.convert.streets.turn_rules import Rules
from trm_stochastic.convert.sumo.fleet import Fleet
from trm_stochastic.convert.sumo.flow_text import flow_lines
from trm_stochastic.convert.sumo.journeys import Journey
from trm_stochastic.convert.sumo.period import Period
from trm_stochastic.convert.sumo.roads import Roads
from trm_stochastic.convert.sumo.signals import Signals
from trm_stochastic.convert.toml_text import amount, quoted


@dataclass
class Town:
    """All of a scenario but its demand."""

    title: str
    period: Period
    fleet: Fleet
    roads: Roads
    rules: Rules
    signals: Signals
    resolution: Resolution

    def text(self, demand: Traffic | Sequence[Journey], notes: Notes) -> str:
        is_routed = not isinstance(demand, Traffic)
        every_turn = {link: dict.fromkeys(onward, 0.0) for link, onward in self.roads.exits.items()}
        lines = [
            *self._head(),
            *network_lines(
                self.roads.nodes,
                demand if isinstance(demand, Traffic) else Traffic(every_turn),
                self.rules,
                self.resolution,
                lambda node, shares: self.signals.lines(node, shares, notes),
                is_routed=is_routed,
                jam_density=1 / self.fleet.usual.spacing,
            ),
            *([] if isinstance(demand, Traffic) else flow_lines(demand, self.fleet.usual_class)),
        ]
        return "\n".join(lines) + "\n"

    def _head(self) -> Iterator[str]:
        begin, end = self.period
        yield f"title = {quoted(self.title)}"
        yield f"duration = {amount(end - begin, 's', 3)}  # from {begin:.12g} s of SUMO's time"
        if 0 < begin < DAY and begin % 60 == 0:
            yield f'start_time = "{begin // 3600:02.0f}:{begin % 3600 / 60:02.0f}"'
        if 600 <= end - begin <= DAY:
            yield 'record_every = "1 min"'
        yield "\n[vehicles]"
        yield f"start_up = {amount(self.signals.start_up, 's')}"
        yield f"amber_used = {amount(self.signals.amber_used, 's')}"
        yield f"acceleration = {amount(self.fleet.usual.acceleration, 'm/s2')}"
        yield f"deceleration = {amount(self.fleet.usual.kind.deceleration, 'm/s2')}"
        for name, factor in self.fleet.headway_factors.items():
            yield from ("\n[[vehicles.class]]", f"name = {quoted(name)}")
            yield f"headway_factor = {factor:.3g}"
