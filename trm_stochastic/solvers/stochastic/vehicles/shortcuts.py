"""Mark the outlets and the queues that the kernel can serve without a search."""

import numpy as np

from trm_stochastic.common.arrays import Records
from trm_stochastic.network.lanes import NONE


def index_ways_by_goal(outlets: Records, ways: Records) -> None:
    """Most outlets have just one way, or one for each goal in their order."""
    first = outlets["first_way"]
    base = np.arange(len(ways)) - ways["goal"]
    is_in_step = (ways["goal"] != NONE) & (base == base[first][ways["outlet"]])
    is_alone = outlets["last_way"] == first + 1
    outlets["needs_search"] = ~(is_alone | np.logical_and.reduceat(is_in_step, first))
    outlets["goal_step"] = ~is_alone
    outlets["base_way"] = np.where(is_alone, first, base[first])


def mark_single_clocks(queues: Records, outlets: Records, ways: Records) -> None:
    is_plain = np.logical_and.reduceat(ways["is_godunov"], outlets["first_way"])
    is_plain &= (outlets["source"] >= 0) & (outlets["last_clock"] == outlets["first_clock"] + 1)
    is_alone = queues["last_outlet"] == queues["first_outlet"] + 1
    single = outlets[is_plain & is_alone[outlets["source"]]]
    queues["clock"] = NONE
    queues["clock"][single["source"]] = single["first_clock"]
    for name in ("first_way", "last_way", "base_way", "goal_step", "needs_search"):
        queues[name][single["source"]] = single[name]
