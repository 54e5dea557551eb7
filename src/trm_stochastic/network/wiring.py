"""Lay the reactions of roads, boundaries and ramps."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from trm_stochastic.arrays import Floats, Ints
from trm_stochastic.network import geometry
from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.network.network import OUTSIDE, Control, Ramp, Reactions
from trm_stochastic.network.rate_law import KIND_OF_FLUX, Kind, RateLaws
from trm_stochastic.scenario.devices import OffRamp, OnRamp
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.road import Boundary, Road
from trm_stochastic.scenario.scenario import Scenario


class Wiring:
    """All reactions of a scenario, and where along the roads they lie."""

    def __init__(self, scenario: Scenario) -> None:
        self.roads = {road.name: road for road in scenario.roads}
        self.index = {name: index for index, name in enumerate(self.roads)}
        self.first_cell = np.cumsum([0, *(road.cell_count for road in scenario.roads)])
        self.waiting_cell_roads: list[int] = []
        self.controls: list[Control] = []
        self.ramps: dict[str, Ramp] = {}
        self._chunks: list[Reactions] = []
        self._count = 0
        self._laws: dict[tuple[Kind, int, bool], int] = {}
        # Reactions across a boundary, apart from the road's own: entries and off-ramp shares.
        self._also_crossing: defaultdict[tuple[str, int], list[int]] = defaultdict(list)
        self._main_line = {road.name: self._lay_road(road) for road in scenario.roads}
        for road in scenario.roads:
            self._lay_entry(road)
        for on_ramp in scenario.on_ramps:
            self._lay_on_ramp(on_ramp)
        for off_ramp in scenario.off_ramps:
            self._lay_off_ramp(off_ramp)

    def reactions(self) -> Reactions:
        return Reactions(*map(np.concatenate, zip(*self._chunks, strict=True)))

    def laws(self, diagrams: Diagrams) -> RateLaws:
        kind, road, waits = np.array(list(self._laws), np.int64).T
        own = diagrams.take(road)
        return RateLaws(kind, own, own, ceiling=np.where(waits, own.critical, np.inf))

    def first(self, road: Road) -> int:
        return int(self.first_cell[self.index[road.name]])

    def crossing(self, road: Road, boundaries: Iterable[int]) -> Ints:
        """Every reaction that takes a unit across one of these boundaries of the road."""
        found = {number or (road.cell_count if road.ring else 0) for number in boundaries}
        first = self.first(road)
        own = [first + number - 1 for number in found if number]
        others = [r for number in found for r in self._also_crossing.get((road.name, number), ())]
        return np.array(sorted(own + others), np.int64)

    def _lay_road(self, road: Road) -> Reactions:
        cells = self.first(road) + np.arange(road.cell_count)
        ahead = np.append(cells[1:], cells[0] if road.ring else OUTSIDE)
        last = self._add(road, cells, ahead)[-1:]
        line = self._chunks[-1]
        if road.exit == "closed":
            line.weight[-1] = 0
        elif road.exit == "copy":
            line.receiver[-1] = cells[-1]
        elif isinstance(road.exit, Boundary):
            self._hold_density(road, last, road.exit.density)
        return line

    def _lay_entry(self, road: Road) -> None:
        first = np.array([self.first(road)])
        if road.entry == "copy":
            entering = self._add(road, OUTSIDE, first, sender=first)
        elif isinstance(road.entry, Boundary):
            entering, _ = self._feed(road, road.entry, first, np.ones(1))
        else:
            return
        self._also_crossing[road.name, 0].extend(entering)

    def _lay_on_ramp(self, ramp: OnRamp) -> None:
        road = self.roads[ramp.road]
        cells, weights = geometry.ramp_cells(road, *ramp.span)
        self._add_ramp(ramp.name, *self._feed(road, ramp, self.first(road) + cells, weights))

    def _lay_off_ramp(self, ramp: OffRamp) -> None:
        road = self.roads[ramp.road]
        if ramp.share is None:
            cells, weights = geometry.ramp_cells(road, *ramp.span)
            leaving = self._add(road, self.first(road) + cells, OUTSIDE, weight=weights)
            self._hold_density(road, leaving, ramp.density)
        else:
            boundary = ramp.boundary_on(road)
            leaving = self._add(road, self.first(road) + boundary - 1, OUTSIDE, share=ramp.share)
            self._also_crossing[road.name, boundary].extend(leaving)
            staying = self._main_line[road.name].share
            staying[boundary - 1] = max(0.0, round(staying[boundary - 1] - ramp.share, 15))
        self._add_ramp(ramp.name, leaving, None)

    def _add_ramp(self, name: str, reactions: Ints, waiting_cell: int | None) -> None:
        gate = len(self.controls)
        self.controls.append(Control("factor", reactions, Profile.constant(1.0)))
        self.ramps[name] = Ramp(gate, waiting_cell)

    def _feed(
        self, road: Road, feeder: Boundary | OnRamp, cells: Ints, weights: Floats
    ) -> tuple[Ints, int | None]:
        """The reactions into `cells`, and the waiting cell that they drain if there is one."""
        if feeder.demand is None:
            entering = self._add(road, OUTSIDE, cells, weight=weights)
            self._hold_density(road, entering, feeder.density)
            return entering, None
        waiting = int(self.first_cell[-1]) + len(self.waiting_cell_roads)
        self.waiting_cell_roads.append(self.index[road.name])
        arriving = self._add(road, OUTSIDE, waiting, receiver=OUTSIDE, kind=Kind.ARRIVAL)
        self.controls.append(Control("outside", arriving, feeder.demand))
        return self._add(road, waiting, cells, weight=weights, waits=True), waiting

    def _hold_density(self, road: Road, reactions: Ints, per_lane: Profile | None) -> None:
        assert per_lane is not None
        values = tuple(min(value, road.jam_density) * road.lanes for value in per_lane.values)
        self.controls.append(Control("outside", reactions, replace(per_lane, values=values)))

    def _add(
        self,
        road: Road,
        source: ArrayLike,
        target: ArrayLike,
        *,
        sender: ArrayLike | None = None,
        receiver: ArrayLike | None = None,
        share: float = 1.0,
        weight: Floats | float = 1.0,
        kind: Kind | None = None,
        waits: bool = False,
    ) -> Ints:
        """Add reactions under the road's law and return their numbers."""
        law = (KIND_OF_FLUX[road.flux_used] if kind is None else kind, self.index[road.name], waits)
        columns = np.broadcast_arrays(
            np.atleast_1d(source),
            target,
            source if sender is None else sender,
            target if receiver is None else receiver,
            self._laws.setdefault(law, len(self._laws)),
            share,
            weight,
        )
        self._chunks.append(Reactions(*(column.copy() for column in columns)))
        self._count += len(columns[0])
        return np.arange(self._count - len(columns[0]), self._count)
