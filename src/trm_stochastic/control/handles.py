"""What a SimPy process holds to read and switch one light, signal or ramp."""

from collections.abc import Mapping

from trm_stochastic.arrays import Ints
from trm_stochastic.control.live_road import LiveRoad
from trm_stochastic.errors import named
from trm_stochastic.scenario.signal import Signal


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

    def __init__(self, road: LiveRoad, name: str, control: int, approach: Ints) -> None:
        super().__init__(road, name, control)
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
        return self._road.queue(self._approach)

    def turn_green(self) -> None:
        self._hold(1.0)

    def turn_red(self) -> None:
        self._hold(0.0)

    def resume_plan(self) -> None:
        """Show what the fixed plan shows now, and follow it from here on."""
        self._road.require_running()
        self._road.schedule.release(self._control)


class SignalHandle:
    """Showing a phase takes a signal off its fixed plan until `resume_plan`."""

    def __init__(self, road: LiveRoad, signal: Signal, approaches: Mapping[str, Ints]) -> None:
        self.name, self.phases = signal.name, signal.phase_names
        self._road, self._approaches = road, approaches
        self._numbers = {name: number for number, name in enumerate(self.phases)}
        self._gates = road.network.signals[signal.name]

    def __repr__(self) -> str:
        return f"SignalHandle({self.name!r})"

    def is_green(self, phase: str) -> bool:
        """Whether the turns of this phase, and no others, are green."""
        number, values = named("phase", phase, self._numbers), self._road.schedule.conditions.values
        return all((values[gate] > 0) == (number in own) for own, gate in self._gates.items())

    def queue(self, road: str) -> float:
        """The distance to the back of the queue on one approach, in metres."""
        return self._road.queue(named("approach", road, self._approaches))

    def show(self, phase: str) -> None:
        """Turn this phase green and all else red, at once."""
        number = named("phase", phase, self._numbers)
        self._hold({gate: number in own for own, gate in self._gates.items()})

    def clear(self, before: str | None = None) -> None:
        """Turn all red, but for the green turns that the phase `before` would keep green."""
        number = None if before is None else named("phase", before, self._numbers)
        values = self._road.schedule.conditions.values
        self._hold({gate: number in own and values[gate] > 0 for own, gate in self._gates.items()})

    def resume_plan(self) -> None:
        """Show what the fixed plan shows now, and follow it from here on."""
        self._road.require_running()
        for gate in self._gates.values():
            self._road.schedule.release(gate)

    def _hold(self, greens: Mapping[int, bool]) -> None:
        self._road.require_running()
        for gate, is_green in greens.items():
            self._road.schedule.override(gate, float(is_green))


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
