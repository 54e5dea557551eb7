"""Add to a network what its whole vehicles need."""

from dataclasses import replace

import numpy as np

from trm_stochastic.network.expected_flows import mean_mix
from trm_stochastic.network.give_way import give_ways
from trm_stochastic.network.headroom import places_and_headroom
from trm_stochastic.network.lane_layout import GoalFinder, LaneLayout
from trm_stochastic.network.lanes import NONE, Lanes, Source
from trm_stochastic.network.layout import Layout
from trm_stochastic.network.network import OUTSIDE, Feeder, Network, Turn
from trm_stochastic.network.ways import WayLayout
from trm_stochastic.scenario.junction import Movement


def with_lanes(network: Network, layout: Layout) -> Network:
    scenario, reactions = network.scenario, network.reactions
    assert scenario.vehicles is not None
    parted = LaneLayout(scenario, layout, network.cells, network.diagrams)
    minors = give_ways(scenario, layout)
    at_lamps = {
        int(each) for lamp in network.lamps for each in network.controls[lamp.gate].reactions
    }
    stopped = at_lamps | {minor.reaction for minor in minors}
    laid = WayLayout(parted, network.cells, reactions, network.laws, network.diagrams, stopped)
    places, headroom = places_and_headroom(network, parted.queues, laid.ways, at_lamps)
    has_times = any(feeder.times for feeder in network.demands)
    has_classes = any(each.headway_factor != 1 for each in scenario.vehicles.classes)
    ramp_of = {int(network.controls[r.gate].reactions[0]): n for n, r in network.ramps.items()}
    lanes = Lanes(
        queues=parted.queues,
        places=places,
        headroom=headroom,
        goals=parted.goals,
        goals_of_road=parted.goals_of_road,
        outlets=laid.outlets,
        ways=laid.ways,
        give_ways=minors,
        sources=_sources(network, parted),
        ramp_names={reaction: ramp_of[reaction] for reaction in layout.ramp_shares},
        turn_times=parted.turn_times,
        is_plain=laid.is_plain and not (minors or scenario.flows or has_times or has_classes),
    )
    return _with_expected_shares(replace(network, lanes=lanes))


def _sources(network: Network, parted: LaneLayout) -> list[Source]:
    scenario, reactions = network.scenario, network.reactions
    assert scenario.vehicles is not None
    classes = {each.name: number for number, each in enumerate(scenario.vehicles.fleet)}
    feeders: dict[int, Feeder] = {}
    for feeder in [*network.origins.values(), *network.feeders]:
        own = feeder.reactions.tolist() if feeder.waiting_cell is None else [feeder.arrival]
        feeders |= dict.fromkeys(own, feeder)
    sources, goals = [], GoalFinder(parted.goals)
    coming = np.flatnonzero(reactions.source == OUTSIDE)
    onto = network.cells.road[reactions.target[coming]]
    for reaction, road in zip(coming.tolist(), onto.tolist(), strict=True):
        if reaction not in feeders:  # a copy boundary
            flow = _sent_from(
                network, road, network.cells.initial_density[network.first_cell[road]]
            )
            sources.append(
                Source(f"entry {network.roads[road].name}", reaction, road, (), NONE, flow)
            )
            continue
        feeder, flow = feeders[reaction], 0.0
        if feeder.supply != NONE:
            flow = network.controls[feeder.supply].plan.integral(scenario.duration)
            flow = (flow + len(feeder.times)) / scenario.duration
        name = feeder.name
        if feeder.waiting_cell is None:
            flow = _sent_from(network, road, flow) * reactions.weight[reaction]
            name += f" {reaction - feeder.reactions[0]}"
        route = goals.along([*map(network.road_index.__getitem__, feeder.route)])
        vehicle_class = classes.get(feeder.vehicle_class or "", NONE)
        sources.append(Source(name, reaction, road, route, vehicle_class, flow))
    return sources


def _sent_from(network: Network, road: int, density: float) -> float:
    return float(network.diagrams.take(np.array([road])).demand(np.array([density]))[0])


def _with_expected_shares(network: Network) -> Network:
    """The shares that results state and that estimates use are the means over the run."""
    goals = network.vehicle_lanes.goals
    if not (network.turns or network.scenario.flows):
        return network
    share = network.reactions.share.copy()
    share[goals.reaction] = mean_mix(network).shares
    turns = [
        Turn(
            junction, Movement(way.from_, way.to, float(share[reaction]), way.name), reaction, gate
        )
        for junction, way, reaction, gate in network.turns
    ]
    return replace(network, reactions=network.reactions._replace(share=share), turns=turns)
