"""Fundamental diagrams, evaluated for many cells at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trm_stochastic.arrays import Floats, Ints
from trm_stochastic.scenario.road import Road


class Diagrams(NamedTuple):
    """One diagram to an entry, over all lanes.

    All three shapes are f(rho) = min(v rho (1 - curvature rho), capacity, w (jam - rho)).
    """

    free_speed: Floats
    curvature: Floats
    capacity: Floats
    wave_speed: Floats
    jam: Floats
    critical: Floats  # the lowest density at capacity
    congested: Floats  # the highest

    @classmethod
    def of(cls, roads: Sequence[Road]) -> "Diagrams":
        return cls(*np.array([_parameters(road) for road in roads]).T)

    def take(self, entries: Ints) -> "Diagrams":
        return Diagrams(*(column[entries] for column in self))

    def flow(self, density: Floats) -> Floats:
        return np.minimum(density * self._free_flow_speed(density), self._flow_limit(density))

    def speed(self, density: Floats) -> Floats:
        # So near an empty road the limit is far from binding, whatever it is divided by.
        limit = self._flow_limit(density) / np.maximum(density, 1e-9 * self.critical)
        return np.minimum(self._free_flow_speed(density), limit)

    def demand(self, density: Floats) -> Floats:
        return self.flow(np.minimum(density, self.critical))

    def supply(self, density: Floats) -> Floats:
        return self.flow(np.maximum(density, self.critical))

    def _free_flow_speed(self, density: Floats) -> Floats:
        return self.free_speed * (1 - self.curvature * density)

    def _flow_limit(self, density: Floats) -> Floats:
        return np.minimum(self.capacity, self.wave_speed * (self.jam - density))


def _parameters(road: Road) -> tuple[float, ...]:
    speed, jam = road.free_speed, road.jam_density * road.lanes
    if road.capacity is None:
        return speed, 1 / jam, speed * jam / 4, speed, jam, jam / 2, jam / 2
    capacity = road.capacity * road.lanes
    critical = capacity / speed
    wave_speed = road.wave_speed or capacity / (jam - critical)
    return speed, 0.0, capacity, wave_speed, jam, critical, jam - capacity / wave_speed
