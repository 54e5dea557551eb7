"""What a SimPy process holds to change the flow at an entry, on a ramp or along a stretch."""

import math
from functools import cached_property
from typing import Literal

import numpy as np

from trm_stochastic.common.arrays import Ints
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.network import triggers
from trm_stochastic.network.network import Control, Feeder
from trm_stochastic.run.bridge.live_road import LiveRoad
from trm_stochastic.run.bridge.readings import Counting, Holding, Quantity, Vehicle, amount
from trm_stochastic.scenario import units
from trm_stochastic.scenario.devices import Restriction
from trm_stochastic.scenario.profile import Profile


def _new_control(road: LiveRoad, role: Literal["factor", "meter"], reactions: Ints) -> int:
    idle = Profile.constant(1.0 if role == "factor" else math.inf)
    return road.schedule.conditions.add(Control(role, reactions, idle))


def _checked_factor(factor: float) -> float:
    if (number := amount("factor", factor)) > 1:
        raise InputError(f"factor: must lie between 0 and 1, not {shown(factor)}")
    return number


class RampHandle(Counting, Holding):
    """A ramp, or a road's entry. The vehicles that it holds are those that wait there."""

    def __init__(
        self, road: LiveRoad, name: str, feeder: Feeder | None, gate: int | None = None
    ) -> None:
        super().__init__(road, name)
        if gate is None:
            assert feeder is not None
            gate = _new_control(road, "factor", feeder.reactions)
        self._feeder, self._gate = feeder, gate
        self._reactions = feeder.reactions if feeder else road.network.controls[gate].reactions
        cell = None if feeder is None else feeder.waiting_cell
        self._cells = np.array([] if cell is None else [cell], np.int64)

    @property
    def is_open(self) -> bool:
        return self._road.schedule.conditions.values[self._gate] > 0

    @property
    def served(self) -> float:
        """Vehicles that have joined or left the road here since time 0."""
        return self._count()

    @property
    def waiting(self) -> float:
        """Vehicles waiting behind a demand. Other ramps hold none."""
        return self.vehicles

    def open(self) -> None:
        self._road.hold(self._gate, 1.0)

    def close(self) -> None:
        self._road.hold(self._gate, 0.0)

    def set_meter(self, rate: Quantity | None) -> None:
        """Let no more than this flow through, in veh/s. None switches the meter off."""
        if self._feeder is None:
            raise InputError(f"{shown(self.name)} is an off-ramp, which cannot be metered")
        most = math.inf if rate is None else amount("rate", rate, units.DEMAND)
        self._road.hold(self._meter, most)

    def set_demand(self, demand: Quantity) -> None:
        """Hold the demand here, in veh/s, until `resume_demand`."""
        self._road.hold(self._demand().supply, amount("demand", demand, units.DEMAND))

    def resume_demand(self) -> None:
        self._road.release(self._demand().supply)

    def add_vehicle(self) -> Vehicle:
        """One more arrives now, and waits its turn like any other."""
        return Vehicle(self._road, self._road.add_vehicle(self._demand()))

    @cached_property
    def _meter(self) -> int:
        return _new_control(self._road, "meter", self._reactions)

    def _demand(self) -> Feeder:
        if self._feeder is None or self._feeder.waiting_cell is None:
            raise InputError(f"{shown(self.name)} has no demand; give it one, which may be 0")
        return self._feeder


class Stretch(Holding):
    """The cells that a part of a road overlaps, and the cell boundaries that lie in it."""

    def __init__(
        self, road: LiveRoad, name: str, start: Quantity | None, end: Quantity | None
    ) -> None:
        super().__init__(road, name)
        self._on = on = road.network.roads[road.network.road_index[name]]
        first = 0.0 if start is None else amount("from_", start, units.LENGTH)
        last = on.length if end is None else amount("to", end, units.LENGTH)
        on.require_position(max(first, last))
        if last < first:
            raise InputError("to: must not lie before from_")
        self._span = first, last
        self._cells = triggers.cells_between(road.network, name, first, last)

    @property
    def density(self) -> float:
        """In veh/m over all lanes."""
        return self.vehicles / (len(self._cells) * self._on.dx)

    def set_factor(self, factor: float) -> None:
        """Multiply the rates here by this. The factors of different handles multiply."""
        self._road.hold(self._gate, _checked_factor(factor))

    @cached_property
    def _gate(self) -> int:
        on = self._on
        boundaries = on.boundaries_within(*self._span) or [on.nearest_boundary(sum(self._span) / 2)]
        return _new_control(
            self._road, "factor", self._road.network.crossings.across(on, boundaries)
        )


class RestrictionHandle:
    """Setting its factor takes a restriction off its plan until `resume_plan`."""

    def __init__(self, road: LiveRoad, restriction: Restriction, gate: int) -> None:
        self.name, self._road, self._gate = restriction.name, road, gate

    @property
    def factor(self) -> float:
        return self._road.schedule.conditions.values[self._gate]

    def set_factor(self, factor: float) -> None:
        self._road.hold(self._gate, _checked_factor(factor))

    def resume_plan(self) -> None:
        self._road.release(self._gate)
