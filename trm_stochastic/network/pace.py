"""How fast each cell can change, which bounds the step of any method that takes steps."""

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.network import Network


def longest_steps(network: Network) -> Floats:
    """For each cell, dx over the sum of the Lipschitz constants of the flows in and out."""
    reactions, cells = network.reactions, network.cell_count
    by_sender, by_receiver = network.laws.take(reactions.law).lipschitz(reactions.share)
    # Bin 0 gathers the sides that lie outside.
    drain = np.zeros(cells + 1)
    drain += np.bincount(reactions.source + 1, reactions.weight * by_sender, cells + 1)
    drain += np.bincount(reactions.target + 1, reactions.weight * by_receiver, cells + 1)
    if network.lanes is not None:
        # A pocket can fill as fast as it drains, and takes all that comes while it does.
        beside = network.lanes.queues.cell[network.lanes.queues.is_pocket]
        drain[beside + 1] += network.diagrams.steepest_rise[network.cells.road[beside]]
    with np.errstate(divide="ignore"):
        return network.cells.length / drain[1:]


def noise_step_share(network: Network) -> float:
    """The step of the linear noise, in time constants of the fastest cell.

    Beyond 0.69 it would be unstable. A small network can afford more accuracy.
    """
    return 0.2 if network.cell_count <= 150 else 0.6


def noise_steps(network: Network) -> float:
    """About how many steps the linear noise takes."""
    shortest = 1.5 * float(longest_steps(network).min()) * noise_step_share(network)
    return network.scenario.duration * (1 / shortest + 1 / network.scenario.record_interval)
