"""What a solver hands over for the measures, and when."""

import math
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.network.cycles import planned_cycles
from trm_stochastic.network.network import Network

MOVE = np.dtype(
    [
        ("time", "f8"),
        ("reaction", "i4"),
        ("units", "i4"),
        ("source", "i4"),  # this and the target are rows of `lane_table`, or OUTSIDE
        ("target", "i4"),
        ("unit", "i4"),  # this and the class belong to whole vehicles, which can pass one another
        ("vehicle_class", "i4"),
    ]
)

_INTERVAL, _FEWEST_IN_A_CYCLE, _FEWEST = 1.0, 40, 200
_MOST, _MOST_WITHOUT_LINES = 2**23, 2**17
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class Frames(NamedTuple):
    """Room for some frames. Frame n goes in the row n modulo the number of rows."""

    times: Floats  # of all frames
    tallied: Ints  # the reactions whose moves are summed, where there is no log of them
    counts: Floats  # this and the next have a column for each row of `lane_table`
    passing: Floats  # the share of its capacity that may leave it
    factors: Floats  # on each reaction
    yielding: Floats  # the share of its capacity that giving way leaves to each minor turn
    tallies: Floats

    @classmethod
    def none(cls) -> "Frames":
        return cls(np.zeros(0), np.zeros(0, np.int64), *np.zeros((5, 0, 0)))


def sample_times(network: Network) -> Floats:
    """One time in each of many equal spans, at places that never fall in step with a cycle."""
    duration = network.scenario.duration
    interval = min(_INTERVAL, planned_cycles(network).min(initial=np.inf) / _FEWEST_IN_A_CYCLE)
    most = _MOST if network.stop_lines else _MOST_WITHOUT_LINES
    window = duration - network.scenario.warm_up
    count = min(math.ceil(duration / min(interval, window / _FEWEST)), most)
    numbers = np.arange(count)
    return np.asarray((numbers + (0.5 + numbers * _GOLDEN_RATIO) % 1) * (duration / count))
