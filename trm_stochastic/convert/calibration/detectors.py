"""Detectors along a road, with their readings on one grid of times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats, Ints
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
        imputed: Whether the table marks a reading as filled in, by detector and interval.
    """

    names: list[str]
    position: Floats
    interval: float
    flow: Floats
    density: Floats
    lanes: Ints
    imputed: Bools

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
        return replace(
            self,
            names=[self.names[row] for row in rows],
            position=self.position[rows],
            flow=self.flow[rows],
            density=self.density[rows],
            lanes=self.lanes[rows],
            imputed=self.imputed[rows],
        )

    def during(self, intervals: slice) -> "Detectors":
        """Pick a span of time.

        Args:
            intervals: The indices of its intervals.

        Returns:
            The same detectors with only those readings.
        """
        flow, density = self.flow[:, intervals], self.density[:, intervals]
        return replace(self, flow=flow, density=density, imputed=self.imputed[:, intervals])


def without(detectors: Detectors, unwanted: Bools) -> Detectors:
    """With no reading at the detectors and intervals that are `unwanted`."""
    flow = np.where(unwanted, np.nan, detectors.flow)
    return replace(detectors, flow=flow, density=np.where(unwanted, np.nan, detectors.density))


def index_of(wanted: str, names: list[str], option: str) -> int:
    if wanted in names:
        return names.index(wanted)
    for index, name in enumerate(names):
        if matches(name, wanted):
            return index
    raise InputError(f"{option}: no detector is named {shown(wanted)}; {suggest(wanted, names)}")
