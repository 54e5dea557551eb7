"""What the measures read, every second or so, on each approach and on the whole network."""

import math

import numpy as np

from trm_stochastic.arrays import Floats, Groups
from trm_stochastic.network.network import Gauges, Network
from trm_stochastic.scenario.scenario import Scenario

_INTERVAL = 1.0
_FEWEST, _MOST = 200, 100_000


def probe_times(scenario: Scenario) -> Floats:
    """Evenly spaced, from 0 to the end."""
    intervals = min(max(math.ceil(scenario.duration / _INTERVAL), _FEWEST), _MOST)
    return np.linspace(0, scenario.duration, intervals + 1)


def probe_gauges(network: Network) -> Gauges:
    """Five columns for each place, where the last place is the whole network.

    They hold the units that have left the place; the seconds that all moves in it would have taken
    at the free speed; the units in it; and the cells and the units in its queue, to which those
    who wait to enter can add.
    """
    links, approaches, cells = network.reactions, network.approaches, len(network.cells.road)
    leaving = [*(approach.crossing for approach in approaches), network.exits]
    start, out_of = Groups.by_label(links.source, cells)
    hops = [
        np.concatenate(
            [out_of[:0], *(out_of[start[cell] : start[cell + 1]] for cell in each.cells)]
        )
        for each in approaches
    ] + [out_of]
    free_time = network.cells.length / network.diagrams.free_speed[network.cells.road]
    weights = [np.ones(len(each)) for each in leaving] + [free_time[links.source[h]] for h in hops]
    queues = Groups.of([*(approach.cells for approach in approaches), []])
    return Gauges(
        counters=Groups.of(leaving + hops),
        stocks=Groups.of([*(approach.cells for approach in approaches), np.arange(cells)]),
        approaches=queues,
        queues=queues,
        turns=out_of[:0],
        weights=np.concatenate(weights),
    )
