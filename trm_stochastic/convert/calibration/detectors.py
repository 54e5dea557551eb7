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
    """In SI units over all lanes, by detector and interval, with NaN where there is no reading."""

    names: list[str]
    position: Floats
    interval: float
    flow: Floats
    density: Floats  # the flow over the speed
    lanes: Ints  # as the table shows them, or 0

    @property
    def speed(self) -> Floats:
        return self.flow / np.where(self.density > 0, self.density, np.nan)

    @property
    def day(self) -> Ints:
        """Of each interval, in spans of 24 hours from the first, which is day 1."""
        return (np.arange(self.flow.shape[1]) * self.interval // DAY).astype(np.int64) + 1

    def take(self, chosen: Sequence[int]) -> "Detectors":
        arrays = {
            k: getattr(self, k)[list(chosen)] for k in ("position", "flow", "density", "lanes")
        }
        return replace(self, names=[self.names[n] for n in chosen], **arrays)

    def during(self, intervals: slice) -> "Detectors":
        return replace(self, flow=self.flow[:, intervals], density=self.density[:, intervals])


def index_of(wanted: str, names: list[str], option: str) -> int:
    if wanted in names:
        return names.index(wanted)
    for index, name in enumerate(names):
        if matches(name, wanted):
            return index
    raise InputError(f"{option}: no detector is named {shown(wanted)}; {suggest(wanted, names)}")
