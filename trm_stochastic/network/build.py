"""Compile a scenario to its reaction network."""

import numpy as np

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Ints
from trm_stochastic.network import geometry
from trm_stochastic.network.build_lanes import with_lanes
from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.network.gates import Gates
from trm_stochastic.network.gauges import Gauges
from trm_stochastic.network.layout import Layout
from trm_stochastic.network.loops import closed_loops
from trm_stochastic.network.network import OUTSIDE, Cells, Loop, Network, Reactions, StopLine, Turn
from trm_stochastic.network.stretches import Stretches, stretches_of
from trm_stochastic.scenario.devices import Detector
from trm_stochastic.scenario.scenario import Scenario


def build_network(scenario: Scenario) -> Network:
    layout = Layout(scenario)
    roads = list(layout.roads.values())
    diagrams = Diagrams.of(roads)
    reactions = layout.reactions()
    cells = _cells(layout)
    laws = layout.laws(diagrams)
    gates = Gates(scenario, layout)
    switches = [c.plan.step_count(scenario.duration) * len(c.reactions) for c in gates.controls]
    for feeder in (
        *layout.entries.values(),
        *layout.flows,
        *(r.feeder for r in layout.ramps.values()),
    ):
        switches.append(len(feeder.times) if feeder else 0)
    for lamp in gates.lamps:
        steps = gates.controls[lamp.control].plan.step_count(scenario.duration)
        switches.append(steps * len(gates.controls[lamp.gate].reactions))
    with scenario.named_in_errors():
        remedy = "shorten the duration or lengthen the cycles"
        size_limits.require_within(size_limits.SWITCHES, sum(switches), "switches", remedy)
    loops = closed_loops(scenario, roads, cells, reactions, laws, gates.controls)
    turns = [
        Turn(junction.name, way, layout.turns[way], gates.of_turn.get(way))
        for junction in scenario.junctions
        for way in junction.movements
    ]
    lines = [(line.road, line.boundary) for line in gates.stop_lines]
    stretches = stretches_of(scenario, roads, layout.first_cell, lines)
    network = Network(
        scenario=scenario,
        roads=roads,
        diagrams=diagrams,
        first_cell=layout.first_cell,
        cells=cells,
        reactions=reactions,
        laws=laws,
        controls=gates.controls,
        stop_lines=gates.stop_lines,
        stretches=stretches,
        signals=gates.signals,
        turns=turns,
        loops=loops,
        ramps=layout.ramps,
        entries=layout.entries,
        restrictions=gates.restrictions,
        crossings=layout.crossings,
        gauges=_gauges(scenario, layout, reactions, gates.stop_lines, stretches, loops),
        origins=layout.origins,
        flows=layout.flows,
        lamps=gates.lamps,
        priorities=gates.priorities,
    )
    return network if scenario.vehicles is None else with_lanes(network, layout)


def _cells(layout: Layout) -> Cells:
    roads = layout.roads.values()
    waiting = np.array(layout.waiting_cell_roads, np.int64)
    road = np.append(np.repeat(np.arange(len(roads)), np.diff(layout.first_cell)), waiting)
    return Cells(
        road=road,
        length=np.array([each.dx for each in roads])[road],
        initial_density=np.concatenate([*map(geometry.initial_density, roads), waiting * 0.0]),
    )


def _gauges(
    scenario: Scenario,
    layout: Layout,
    reactions: Reactions,
    stop_lines: list[StopLine],
    stretches: Stretches,
    loops: list[Loop],
) -> Gauges:
    """They have the names of the variables of a result."""
    road_cells = layout.first_cell[-1]
    counters = {
        "arrived": [np.flatnonzero(reactions.source == OUTSIDE)],
        "exited": [np.flatnonzero(reactions.target == OUTSIDE)],
        "passed": [layout.crossing_at(detector) for detector in scenario.detectors],
        "served": [layout.crossings.across(line.road, [line.boundary]) for line in stop_lines],
    }
    stocks = {
        "waiting": [road_cells + np.arange(len(layout.waiting_cell_roads))],
        "on_road": [np.arange(road_cells)],
        "detector_density": [_cell_before(layout, detector) for detector in scenario.detectors],
        "in_loop": [loop.cells for loop in loops],
    }
    return Gauges(counters, stocks, [stretches.back_from(cell) for cell in stretches.before_line])


def _cell_before(layout: Layout, detector: Detector) -> Ints:
    road = layout.roads[detector.road]
    return np.array([layout.first(road) + max(geometry.boundary_at(road, detector.at) - 1, 0)])
