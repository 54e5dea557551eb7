"""Compile a scenario to its reaction network."""

from collections import defaultdict

import numpy as np

from trm_stochastic import size_limits
from trm_stochastic.arrays import Groups, Ints
from trm_stochastic.network import geometry
from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.network.gates import Gates
from trm_stochastic.network.loops import closed_loops
from trm_stochastic.network.network import (
    OUTSIDE,
    Cells,
    Gauges,
    Loop,
    Network,
    Reactions,
    StopLine,
    Turn,
)
from trm_stochastic.network.wiring import Wiring
from trm_stochastic.scenario.scenario import Scenario


def build_network(scenario: Scenario) -> Network:
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario, not {scenario!r}; trm.load reads one from a file")
    wiring = Wiring(scenario)
    roads = list(wiring.roads.values())
    diagrams, reactions, cells = Diagrams.of(roads), wiring.reactions(), _cells(wiring)
    laws, gates = wiring.laws(diagrams), Gates(scenario, wiring)
    switches = (c.plan.step_count(scenario.duration) * len(c.reactions) for c in gates.controls)
    with scenario.named_in_errors():
        remedy = "shorten the duration or lengthen the cycles"
        size_limits.require_within(size_limits.SWITCHES, sum(switches), "switches", remedy)
    loops = closed_loops(scenario, roads, cells, reactions, laws, gates.controls)
    turns = [
        Turn(junction.name, way, wiring.turns[way], gates.of_turn.get(way))
        for junction in scenario.junctions
        for way in junction.movements
    ]
    counters = _counters(scenario, wiring, reactions, gates.stop_lines)
    return Network(
        scenario=scenario,
        roads=roads,
        diagrams=diagrams,
        first_cell=wiring.first_cell,
        cells=cells,
        reactions=reactions,
        laws=laws,
        controls=gates.controls,
        stop_lines=gates.stop_lines,
        signals=gates.signals,
        turns=turns,
        loops=loops,
        ramps=wiring.ramps,
        entries=wiring.entries,
        restrictions=gates.restrictions,
        crossing=wiring.crossing,
        gauges=Gauges(
            counters,
            _stocks(scenario, wiring, loops),
            _approaches(wiring, gates.stop_lines),
            Groups.of([]),
            np.array([turn.reaction for turn in turns], np.int64),
            np.ones(len(counters.members)),
        ),
    )


def _cells(wiring: Wiring) -> Cells:
    roads = wiring.roads.values()
    waiting = np.array(wiring.waiting_cell_roads, np.int64)
    road = np.append(np.repeat(np.arange(len(roads)), np.diff(wiring.first_cell)), waiting)
    return Cells(
        road=road,
        length=np.array([each.dx for each in roads])[road],
        initial_density=np.concatenate([*map(geometry.initial_density, roads), waiting * 0.0]),
    )


def _counters(
    scenario: Scenario, wiring: Wiring, reactions: Reactions, stop_lines: list[StopLine]
) -> Groups:
    return Groups.of(
        [
            np.flatnonzero(reactions.source == OUTSIDE),
            np.flatnonzero(reactions.target == OUTSIDE),
            *(wiring.crossing_at(detector) for detector in scenario.detectors),
            *(wiring.crossing(line.road, [line.boundary]) for line in stop_lines),
        ]
    )


def _stocks(scenario: Scenario, wiring: Wiring, loops: list[Loop]) -> Groups:
    road_cells = wiring.first_cell[-1]
    stocks = [road_cells + np.arange(len(wiring.waiting_cell_roads)), np.arange(road_cells)]
    for detector in scenario.detectors:
        road = wiring.roads[detector.road]
        cell_before = max(geometry.boundary_at(road, detector.at) - 1, 0)
        stocks.append(np.array([wiring.first(road) + cell_before]))
    return Groups.of(stocks + [loop.cells for loop in loops])


def _approaches(wiring: Wiring, stop_lines: list[StopLine]) -> Groups:
    lines_on = defaultdict(set)
    for line in stop_lines:
        lines_on[line.road.name].add(line.boundary)
    approaches: list[Ints] = [
        wiring.first(road) + geometry.approach(road, boundary, lines_on[road.name])
        for _, road, boundary, *_ in stop_lines
    ]
    return Groups.of(approaches)
