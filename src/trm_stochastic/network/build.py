"""Compile a scenario to its reaction network."""

from collections import defaultdict

import numpy as np

from trm_stochastic import size_limits
from trm_stochastic.arrays import Groups, Ints
from trm_stochastic.network import geometry
from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.network.network import OUTSIDE, Cells, Control, Gauges, Network, Reactions
from trm_stochastic.network.wiring import Wiring
from trm_stochastic.scenario.devices import AtPoint
from trm_stochastic.scenario.scenario import Scenario


def build_network(scenario: Scenario) -> Network:
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario, not {scenario!r}; trm.load reads one from a file")
    wiring = Wiring(scenario)
    diagrams = Diagrams.of(scenario.roads)
    reactions = wiring.reactions()
    lights = [Control("factor", _crossing(wiring, each), each.plan) for each in scenario.lights]
    controls = wiring.controls + lights
    for restriction in scenario.restrictions:
        road = wiring.roads[restriction.road]
        restricted = wiring.crossing(road, restriction.boundaries_on(road))
        controls.append(Control("factor", restricted, restriction.plan))
    with scenario.named_in_errors():
        size_limits.require_within(
            size_limits.SWITCHES,
            sum(c.plan.step_count(scenario.duration) * max(1, len(c.reactions)) for c in controls),
            "switches",
            "shorten the duration or lengthen the cycles",
        )
    return Network(
        scenario=scenario,
        diagrams=diagrams,
        first_cell=wiring.first_cell,
        cells=_cells(scenario, wiring),
        reactions=reactions,
        laws=wiring.laws(diagrams),
        controls=controls,
        lights={each.name: len(wiring.controls) + n for n, each in enumerate(scenario.lights)},
        ramps=wiring.ramps,
        gauges=_gauges(scenario, wiring, reactions),
    )


def _cells(scenario: Scenario, wiring: Wiring) -> Cells:
    roads = scenario.roads
    waiting = np.array(wiring.waiting_cell_roads, np.int64)
    road = np.append(np.repeat(np.arange(len(roads)), np.diff(wiring.first_cell)), waiting)
    return Cells(
        road=road,
        length=np.array([each.dx for each in roads])[road],
        initial_density=np.concatenate([*map(geometry.initial_density, roads), waiting * 0.0]),
    )


def _gauges(scenario: Scenario, wiring: Wiring, reactions: Reactions) -> Gauges:
    counters = [
        np.flatnonzero(reactions.source == OUTSIDE),
        np.flatnonzero(reactions.target == OUTSIDE),
        *(_crossing(wiring, device) for device in (*scenario.detectors, *scenario.lights)),
    ]
    road_cells = wiring.first_cell[-1]
    stocks = [road_cells + np.arange(len(wiring.waiting_cell_roads)), np.arange(road_cells)]
    for detector in scenario.detectors:
        road = wiring.roads[detector.road]
        cell_before = max(geometry.boundary_at(road, detector.at) - 1, 0)
        stocks.append(np.array([wiring.first(road) + cell_before]))
    return Gauges(Groups.of(counters), Groups.of(stocks), Groups.of(_approaches(scenario, wiring)))


def _approaches(scenario: Scenario, wiring: Wiring) -> list[Ints]:
    roads = [wiring.roads[light.road] for light in scenario.lights]
    lines = list(map(geometry.boundary_at, roads, (light.at for light in scenario.lights)))
    lines_on = defaultdict(set)
    for road, line in zip(roads, lines, strict=True):
        lines_on[road.name].add(line)
    return [
        wiring.first(road) + geometry.approach(road, line, lines_on[road.name])
        for road, line in zip(roads, lines, strict=True)
    ]


def _crossing(wiring: Wiring, device: AtPoint) -> Ints:
    road = wiring.roads[device.road]
    return wiring.crossing(road, [road.nearest_boundary(device.at)])
