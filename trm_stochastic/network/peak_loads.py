"""The traffic that the roads of the plain chain can expect at their busiest."""

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.assignment import through_roads
from trm_stochastic.network.network import OUTSIDE, Network

_PEAK_SECONDS = 900.0


def peak_outside(network: Network) -> Floats:
    """The demand or density that each reaction sees outside, in its highest quarter of an hour."""
    outside, duration = np.zeros(len(network.reactions.law)), network.scenario.duration
    span = min(_PEAK_SECONDS, duration)
    for role, reactions, plan in network.controls:
        if role == "outside" and len(plan.values) == 1:
            outside[reactions] = plan.values[0]
        elif role == "outside":
            starts, values = np.array(list(plan.steps(duration))).T
            edges = np.append(starts, duration)
            total = np.append(0, np.cumsum(values * np.diff(edges)))
            ends = np.append(edges, edges + span).clip(span, duration)
            in_span = np.interp(ends, edges, total) - np.interp(ends - span, edges, total)
            outside[reactions] = in_span.max() / span
    return outside


def peak_loads(network: Network, outside: Floats) -> Floats:
    """The flow that would come to each road at the highest demands, if nothing held it up."""
    reactions = network.reactions
    coming = np.flatnonzero(reactions.source == OUTSIDE)
    laws, whole = network.laws.take(reactions.law[coming]), np.ones(len(coming))
    flows = reactions.weight[coming] * laws.flow(outside[coming], 0 * whole, whole)
    starting = np.bincount(network.cells.road[reactions.target[coming]], flows, len(network.roads))
    if not network.turns:
        return starting.astype(float)
    before, after = network.turn_roads
    return through_roads(before, after, network.turn_shares, starting.astype(float))
