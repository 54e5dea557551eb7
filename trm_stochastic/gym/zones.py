"""Share the network out among the agents, so that one of them pays for each vehicle's delay."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.network.network import OUTSIDE, Network
from trm_stochastic.solvers.sensing.kernel import MOVE


def zone_of_cells(network: Network, crossings: list[Ints]) -> Ints:
    """Zone i belongs to the agent that stops the reactions `crossings[i]`.

    A cell goes to the nearest agent ahead of it, or failing that to the nearest of all. A last
    zone holds the cells that no road joins to any agent.
    """
    source, target = network.reactions.source, network.reactions.target
    count, nobody = network.cell_count, len(crossings)
    inside = (source != OUTSIDE) & (target != OUTSIDE)
    ends = target[inside].astype(np.int32), source[inside].astype(np.int32)
    backward = csr_array((_drive_times(network)[source[inside]], ends), shape=(count, count))
    zones = np.full(count, nobody)
    for zone, reactions in enumerate(crossings):
        # A light at an entry that holds a density has no cell before it.
        zones[np.where(source == OUTSIDE, target, source)[reactions]] = zone
    for is_directed in (True, False):
        settled = np.flatnonzero(zones != nobody)
        nearest = dijkstra(backward, is_directed, settled, True, min_only=True)[2]
        zones[nearest >= 0] = zones[nearest[nearest >= 0]]
    return zones


def free_moves(network: Network, zones: Ints) -> np.ndarray:
    """For each reaction, the time that a vehicle would have needed for it at the free speed."""
    source = network.reactions.source
    moves = np.zeros(len(source), MOVE)
    moves["zone"] = zones[source]
    moves["free_time"] = np.where(source == OUTSIDE, 0.0, _drive_times(network)[source])
    if network.lanes is not None:
        for reaction, time in network.lanes.turn_times.items():
            moves["free_time"][reaction] += time.free
    return moves


def _drive_times(network: Network) -> Floats:
    times: Floats = network.cells.length / network.diagrams.free_speed[network.cells.road]
    return times
