"""The traffic that the lanes of a network can expect, as a mean over the run."""

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.assignment import Assignment, Mix
from trm_stochastic.network.lanes import NONE, Source
from trm_stochastic.network.network import Network


def assignment_of(network: Network) -> Assignment:
    """Its sources are those of the lanes, and then each road's own first vehicles."""
    lanes = network.vehicle_lanes
    passing = np.ones(network.road_cells)
    for way in lanes.ways:
        if way.ramp_share > 0 and way.source < network.road_cells:
            passing[way.source] -= way.ramp_share
    staying = np.multiply.reduceat(passing.clip(0), network.first_cell[:-1])
    first = [Source("", NONE, road, (), NONE, 0.0) for road in range(len(network.roads))]
    return Assignment(lanes.goals, lanes.sources + first, staying)


def mean_flows(network: Network) -> Floats:
    """Of the sources of `assignment_of`, over the run."""
    first = np.bincount(network.cells.road, network.cells.initial_density * network.cells.length)
    flows = [source.mean_flow for source in network.vehicle_lanes.sources]
    return np.append(flows, first / network.scenario.duration)


def mean_stated_shares(network: Network) -> Floats:
    goals, duration = network.vehicle_lanes.goals, network.scenario.duration
    if not goals.share_varies.any():
        return goals.share
    by_reaction = np.zeros(len(network.reactions.law))
    for role, reactions, plan in network.controls:
        if role == "outside":
            by_reaction[reactions] = plan.integral(duration) / duration
    return np.where(goals.share_varies, by_reaction[goals.reaction], goals.share)


def mean_mix(network: Network) -> Mix:
    stated = mean_stated_shares(network)
    without_routes = Mix(stated, np.ones(len(network.roads)))
    return assignment_of(network).mix(mean_flows(network), stated, without_routes)


def mean_lags(network: Network) -> Floats:
    """Of the vehicles in each queue. Where none are expected, it is the longest."""
    lanes, roads = network.vehicle_lanes, len(network.roads)
    if not lanes.turn_times:
        return lanes.queues.lag
    goals, road = lanes.goals, network.cells.road[lanes.queues.cell]
    by_reaction = np.zeros(len(network.reactions.law))
    by_reaction[list(lanes.turn_times)] = [each.total for each in lanes.turn_times.values()]
    assignment = assignment_of(network)
    flows = np.sum(assignment.flows(mean_flows(network), mean_stated_shares(network)), axis=0)
    turns = goals.onto != NONE
    lagging = np.bincount(goals.onto[turns], (flows * by_reaction[goals.reaction])[turns], roads)
    on_road = np.bincount(goals.road, flows)
    mean = lagging / np.maximum(on_road, 1e-300)
    return np.where(on_road[road] > 0, np.minimum(mean[road], lanes.queues.lag), lanes.queues.lag)


def class_mix(network: Network) -> list[tuple[float, Floats]]:
    """Each headway factor, with the part of each road's vehicles that have it."""
    vehicles = network.scenario.vehicles
    if vehicles is None or all(each.headway_factor == 1 for each in vehicles.fleet):
        return [(1.0, np.ones(len(network.roads)))]
    lanes, assignment = network.vehicle_lanes, assignment_of(network)
    flows, stated = mean_flows(network), mean_stated_shares(network)
    given = np.full(len(flows), NONE)
    given[: len(lanes.sources)] = [each.vehicle_class for each in lanes.sources]
    on_road = []
    for number, each in enumerate(vehicles.fleet):
        own = flows * np.where(given == NONE, each.share, given == number)
        to_goals = np.sum(assignment.flows(own, stated), axis=0)
        on_road.append(np.bincount(lanes.goals.road, to_goals) + 1e-12 * each.share)
    parts = np.array(on_road) / np.sum(on_road, axis=0)
    return [(each.headway_factor, part) for each, part in zip(vehicles.fleet, parts, strict=True)]
