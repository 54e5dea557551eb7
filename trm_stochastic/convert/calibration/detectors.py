"""Detectors along a road, with their readings on one grid of times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.common.errors import InputError, shown, suggest
from trm_stochastic.common.tables.clock import DAY
from trm_stochastic.convert.calibration.columns import matches


@dataclass(frozen=True, eq=False)
class Detectors:
    """The readings of detectors along a road, over all lanes and on one grid of times.

    Attributes:
        names: The name of each detector.
        position: The place of each detector along the road, in m.
        interval: The time between two readings, in s.
        flow: The flows in veh/s, by detector and interval, with NaN where there is no reading.
        density: The flows over the speeds, in veh/m and in the same form.
        lanes: The lanes at each detector as the table shows them, or 0 if it does not.
    """

    names: list[str]
    position: Floats
    interval: float
    flow: Floats
    density: Floats
    lanes: Ints

    @property
    def speed(self) -> Floats:
        """The speeds in m/s, by detector and interval, with NaN where nothing passed."""
        return self.flow / np.where(self.density > 0, self.density, np.nan)

    @property
    def day(self) -> Ints:
        """The day of each interval. Day 1 is the 24 hours from the first interval."""
        return (np.arange(self.flow.shape[1]) * self.interval // DAY).astype(np.int64) + 1

    def take(self, chosen: Sequence[int]) -> "Detectors":
        """Pick some of the detectors.

        Args:
            chosen: Their indices in `names`.

        Returns:
            Those detectors, in that order.
        """
        rows = list(chosen)
        names = [self.names[row] for row in rows]
        flow, density = self.flow[rows], self.density[rows]
        return Detectors(names, self.position[rows], self.interval, flow, density, self.lanes[rows])

    def during(self, intervals: slice) -> "Detectors":
        """Pick a span of time.

        Args:
            intervals: The indices of its intervals.

        Returns:
            The same detectors with only those readings.
        """
        return replace(self, flow=self.flow[:, intervals], density=self.density[:, intervals])


def index_of(wanted: str, names: list[str], option: str) -> int:
    if wanted in names:
        return names.index(wanted)
    for index, name in enumerate(names):
        if matches(name, wanted):
            return index
    raise InputError(f"{option}: no detector is named {shown(wanted)}; {suggest(wanted, names)}")
