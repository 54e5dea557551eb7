"""How fast each cell can change, which bounds the step of any method that takes steps."""

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.network import Network


def longest_steps(network: Network) -> Floats:
    """For each cell, dx over the sum of the Lipschitz constants of the flows in and out."""
    links, cells = network.reactions, len(network.cells.road)
    by_sender, by_receiver = network.laws.take(links.law).lipschitz(links.share)
    # Bin 0 gathers the sides that lie outside.
    drain = np.bincount(links.source + 1, links.weight * by_sender, cells + 1)
    drain += np.bincount(links.target + 1, links.weight * by_receiver, cells + 1)
    with np.errstate(divide="ignore"):
        return network.cells.length / drain[1:]


def noise_step_share(network: Network) -> float:
    """The step of the linear noise, in time constants of the fastest cell.

    Beyond 0.69 it would be unstable. A small network can afford more accuracy.
    """
    return 0.2 if len(network.cells.road) <= 150 else 0.6


def noise_steps(network: Network) -> float:
    """About how many the linear noise takes."""
    shortest = 1.5 * float(longest_steps(network).min()) * noise_step_share(network)
    return network.scenario.duration * (1 / shortest + 1 / network.scenario.record_interval)
