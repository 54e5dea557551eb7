"""The length of a queue, by one definition for counts and for densities."""

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints


def queued_cells(density: Floats, queue_density: Floats) -> Ints:
    """How many cells the queue covers, for each row of densities from the stop line backward.

    It reaches back to where the stretch from the light holds the most vehicles in excess of the
    queue density. So a chance gap does not cut it short, nor a chance cluster far back extend it.
    """
    excess = np.zeros((*density.shape[:-1], len(queue_density) + 1))
    excess[..., 1:] = density - queue_density
    return np.asarray(excess.cumsum(axis=-1).argmax(axis=-1))
