"""Fundamental diagrams, evaluated for many cells at once."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from operator import attrgetter

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups, Ints
from trm_stochastic.scenario.diagram_table import ROUNDING, DiagramTable
from trm_stochastic.scenario.road import Road


@dataclass(frozen=True)
class Diagrams:
    """Many diagrams side by side, one in each entry of the arrays, each over all lanes.

    The three named shapes are f(rho) = min(v rho (1 - curvature rho), capacity, w (jam - rho)).
    """

    tables: tuple[DiagramTable, ...]
    table: Ints  # which of them an entry follows, or -1 for a named shape
    lanes: Floats
    free_speed: Floats
    curvature: Floats
    capacity: Floats
    wave_speed: Floats  # the steepest fall of the flow
    jam: Floats
    critical: Floats  # the lowest density at capacity
    congested: Floats  # the highest
    steepest_rise: Floats  # of the flow
    steepest_slowing: Floats  # of the speed

    @classmethod
    def of(cls, roads: Sequence[Road]) -> "Diagrams":
        tables: dict[DiagramTable, int] = {}
        rows, chosen = [], []
        for road in roads:
            table = road.table
            if table is None:
                chosen.append(-1)
                rows.append((road.lanes, *_named(road)))
            else:
                chosen.append(tables.setdefault(table, len(tables)))
                rows.append((road.lanes, *_tabled(road, table)))
        return cls(tuple(tables), np.array(chosen), *np.array(rows).T.copy())

    @property
    def columns(self) -> list[Floats]:
        """Two entries that agree in all of these are the same diagram."""
        return list(_columns_of(self))

    def take(self, entries: Ints) -> "Diagrams":
        return Diagrams(self.tables, *[column.take(entries) for column in _columns_of(self)])

    def flow(self, density: Floats) -> Floats:
        flow = np.minimum(density * self._free_flow_speed(density), self._flow_limit(density))
        for table, entries in self._tabled_entries:
            lanes = self.lanes[entries]
            flow[entries] = lanes * np.interp(
                density[entries] / lanes, table.densities, table.flows
            )
        return flow

    def speed(self, density: Floats) -> Floats:
        # So near an empty road the speed is the free speed, whatever the flow is divided by.
        positive = np.maximum(density, 1e-12 * self.critical)
        return self.flow(positive) / positive

    def demand(self, density: Floats) -> Floats:
        return self.flow(np.minimum(density, self.critical))

    def supply(self, density: Floats) -> Floats:
        return self.flow(np.maximum(density, self.critical))

    @cached_property
    def _tabled_entries(self) -> list[tuple[DiagramTable, Ints]]:
        if not self.tables:
            return []
        groups = Groups.by_label(self.table, len(self.tables)).split()
        return list(zip(self.tables, groups, strict=True))

    def _free_flow_speed(self, density: Floats) -> Floats:
        return self.free_speed * (1 - self.curvature * density)

    def _flow_limit(self, density: Floats) -> Floats:
        return np.minimum(self.capacity, self.wave_speed * (self.jam - density))


_columns_of = attrgetter(*[column.name for column in fields(Diagrams)[1:]])


def _named(road: Road) -> tuple[float, ...]:
    """The fields of Diagrams from `free_speed` on, for one of the named shapes."""
    assert road.free_speed is not None
    speed, jam = road.free_speed, road.jam_density * road.lanes
    if road.capacity is None:
        return speed, 1 / jam, speed * jam / 4, speed, jam, jam / 2, jam / 2, speed, speed / jam
    capacity = road.capacity * road.lanes
    critical = capacity / speed
    wave_speed = road.wave_speed or capacity / (jam - critical)
    congested = jam - capacity / wave_speed
    slowing = wave_speed * jam / congested**2
    if congested > critical * (1 + ROUNDING):
        slowing = max(slowing, speed / critical)
    return speed, 0.0, capacity, wave_speed, jam, critical, congested, speed, slowing


def _tabled(road: Road, table: DiagramTable) -> tuple[float, ...]:
    """The fields of Diagrams from `free_speed` on, for a table of points."""
    densities, flows = road.lanes * table.densities, road.lanes * table.flows
    slopes = np.diff(flows) / np.diff(densities)
    at_capacity = densities[flows >= flows.max() * (1 - ROUNDING)]
    intercepts = (flows[:-1] - slopes * densities[:-1])[1:]
    slowing = np.max(np.abs(intercepts) / densities[1:-1] ** 2)
    jam = road.jam_density * road.lanes
    free_speed = np.max(flows[1:] / densities[1:])
    shape = free_speed, 0.0, flows.max(), -slopes.min(), jam, at_capacity[0], at_capacity[-1]
    return *shape, slopes.max(), slowing
