"""The length of a queue, by one definition for counts and for densities."""

import numpy as np

from trm_stochastic.arrays import Floats, Ints
from trm_stochastic.network.network import Network


def queued_cells(network: Network, density: Floats, approach: Ints) -> Ints:
    """How many cells of the approach the queue covers, for each row of `density`.

    It reaches back to where the stretch from the light holds the most vehicles in excess of the
    queue density. So a chance gap does not cut it short, nor a chance cluster far back extend it.
    """
    excess = np.zeros((*density.shape[:-1], len(approach) + 1))
    excess[..., 1:] = density[..., approach] - network.queue_density[approach]
    return np.asarray(excess.cumsum(axis=-1).argmax(axis=-1))
