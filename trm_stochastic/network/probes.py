"""What the measures read, every second or so, on each approach and on the whole network."""

import math

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups
from trm_stochastic.network.gauges import Gauges
from trm_stochastic.network.network import Network
from trm_stochastic.scenario.scenario import Scenario

_INTERVAL = 1.0
_FEWEST, _MOST = 200, 100_000


def probe_times(scenario: Scenario) -> Floats:
    """The times of these readings, evenly spaced from 0 to the end."""
    intervals = min(max(math.ceil(scenario.duration / _INTERVAL), _FEWEST), _MOST)
    return np.linspace(0, scenario.duration, intervals + 1)


def probe_gauges(network: Network) -> Gauges:
    """Each has a column for every approach, and a last one for the whole network.

    "left" counts the units that have left the place, and "held" those that are in it. "free_time"
    sums the seconds that all moves in it would have taken at the free speed. Those who wait to
    enter an approach belong to it, and can add to its queue.
    """
    source, cell_count = network.reactions.source, network.cell_count
    places = [approach.cells for approach in network.approaches]
    ways_out = Groups.by_label(source, cell_count)
    free_time = network.cells.length / network.diagrams.free_speed[network.cells.road]
    return Gauges(
        counters={
            "left": [*(approach.crossing for approach in network.approaches), network.exits],
            "free_time": [*(ways_out.joined(cells) for cells in places), ways_out.members],
        },
        stocks={"held": [*places, np.arange(cell_count)]},
        approaches=[*places, np.zeros(0, np.int64)],
        reads_queued=True,
        weights={"free_time": free_time[source]},
    )
