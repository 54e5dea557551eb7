"""What a SimPy process holds to read and switch one light or ramp."""

from trm_stochastic.arrays import Ints
from trm_stochastic.control.live_road import LiveRoad
from trm_stochastic.network.queues import queued_cells


class _Gate:
    def __init__(self, road: LiveRoad, name: str, control: int) -> None:
        self.name = name
        self._road, self._control = road, control

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"

    def _is_open(self) -> bool:
        return self._road.schedule.conditions.values[self._control] > 0

    def _hold(self, factor: float) -> None:
        self._road.require_running()
        self._road.schedule.override(self._control, factor)

    def _vehicles_through(self) -> float:
        return self._road.vehicles_through(self._road.network.controls[self._control].reactions)


class LightHandle(_Gate):
    """Switching a light takes it off its fixed plan until `resume_plan`."""

    def __init__(self, road: LiveRoad, name: str, approach: Ints) -> None:
        super().__init__(road, name, road.network.lights[name])
        self._approach = approach

    @property
    def is_green(self) -> bool:
        return self._is_open()

    @property
    def served(self) -> float:
        """Vehicles past the light since time 0."""
        return self._vehicles_through()

    @property
    def queue(self) -> float:
        """The distance to the back of the queue, in metres."""
        network = self._road.network
        density = self._road.counts() / network.units_per_density
        queued = self._approach[: queued_cells(network, density, self._approach)]
        return float(network.cells.length[queued].sum())

    def turn_green(self) -> None:
        self._hold(1.0)

    def turn_red(self) -> None:
        self._hold(0.0)

    def resume_plan(self) -> None:
        """Show what the fixed plan shows now, and follow it from here on."""
        self._road.require_running()
        self._road.schedule.release(self._control)


class RampHandle(_Gate):
    def __init__(self, road: LiveRoad, name: str) -> None:
        super().__init__(road, name, road.network.ramps[name].gate)

    @property
    def is_open(self) -> bool:
        return self._is_open()

    @property
    def served(self) -> float:
        """Vehicles that have joined or left the road here since time 0."""
        return self._vehicles_through()

    @property
    def waiting(self) -> float:
        """Vehicles waiting on an on-ramp with a demand. Other ramps hold none."""
        cell = self._road.network.ramps[self.name].waiting_cell
        return self._road.vehicles_in(slice(0) if cell is None else slice(cell, cell + 1))

    def open(self) -> None:
        self._hold(1.0)

    def close(self) -> None:
        self._hold(0.0)
