"""The handles and readings that a SimPy process has of a running road."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from trm_stochastic.common.arguments import checked_whole
from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.common.errors import named
from trm_stochastic.run.bridge.live_road import LiveRoad
from trm_stochastic.run.bridge.readings import DetectorHandle, Quantity, Vehicle
from trm_stochastic.run.bridge.signals import LightHandle, SignalHandle
from trm_stochastic.run.bridge.valves import RampHandle, RestrictionHandle, Stretch
from trm_stochastic.scenario.junction import ARROW

H = TypeVar("H")


class Bridge:
    """Every reading and every switch first brings the road up to `env.now`, so both are exact."""

    def __init__(self, road: LiveRoad) -> None:
        self._road, self._network = road, road.network
        self.scenario, self.env = road.network.scenario, road.env
        self._handles: dict[tuple[str, str], Any] = {}

    @property
    def seed(self) -> int:
        return self._road.seed

    @property
    def now(self) -> float:
        """The road's own time, in seconds."""
        return self._road.schedule.now

    def random(self, name: str = "") -> np.random.Generator:
        """Random numbers that depend on the seed, the replica and this name alone."""
        return self._road.random(str(name))

    def light(self, name: str) -> LightHandle:
        return self._handle(
            "light", name, self.scenario.lights, lambda n: LightHandle(self._road, n)
        )

    def signal(self, name: str) -> SignalHandle:
        signals = self.scenario.signals
        return self._handle("signal", name, signals, lambda n: SignalHandle(self._road, signals[n]))

    def ramp(self, name: str) -> RampHandle:
        gate, feeder = named("ramp", name, self._network.ramps)
        return self._once("ramp", name, lambda: RampHandle(self._road, name, feeder, gate))

    def entry(self, road: str) -> RampHandle:
        """Of a road with a demand or a density. It works like an on-ramp."""
        feeder = named("road with a demand or a density at its entry", road, self._network.entries)
        return self._once("entry", road, lambda: RampHandle(self._road, road, feeder))

    def detector(self, name: str) -> DetectorHandle:
        def make(number: int) -> DetectorHandle:
            cell, on = (
                self._network.gauges.stocks["detector_density"][number],
                detectors[number].road,
            )
            return DetectorHandle(self._road, name, self._network.detectors[name], cell, on)

        return self._handle("detector", name, detectors := self.scenario.detectors, make)

    def restriction(self, name: str) -> RestrictionHandle:
        def make(number: int) -> RestrictionHandle:
            return RestrictionHandle(self._road, every[number], self._network.restrictions[number])

        return self._handle("restriction", name, every := self.scenario.restrictions, make)

    def stretch(
        self, road: str, from_: Quantity | None = None, to: Quantity | None = None
    ) -> Stretch:
        """A road, or a part of it."""
        named("road", road, self._network.road_index)
        return self._once(
            "stretch", repr((road, from_, to)), lambda: Stretch(self._road, road, from_, to)
        )

    def vehicle(self, number: int) -> Vehicle:
        """By its number in the table of trips. It need not have arrived yet."""
        return Vehicle(self._road, checked_whole("number", number, 0))

    def counts(self, road: str | None = None) -> Ints | Floats:
        """The occupied units in each cell of one road, or of all."""
        counts = self._road.counts()[self._cells(road)].copy()
        if counts.dtype.kind == "f":  # the mean field counts vehicles
            return np.asarray(counts * self.scenario.scale, np.float64)
        return counts

    def density(self, road: str | None = None) -> Floats:
        """In veh/m over all lanes, for each cell of one road or of all."""
        return self._road.density(self._cells(road))

    def passed(self, detector: str) -> float:
        """Vehicles past the detector since time 0."""
        return self.detector(detector).passed

    def turned(self, turn: str) -> float:
        """Vehicles through a turn, such as "west -> east", since time 0."""
        number = named("turn", ARROW.sub(" -> ", str(turn)), self._network.turn_index)
        return self._road.vehicles_through(self._network.turn_reactions[number : number + 1])

    @property
    def arrived(self) -> float:
        return self._road.vehicles_through(self._network.gauges.counters["arrived"][0])

    @property
    def waiting(self) -> float:
        return self._road.vehicles_in(slice(self._network.road_cells, None))

    @property
    def on_road(self) -> float:
        return self._road.vehicles_in(self._cells(None))

    @property
    def exited(self) -> float:
        return self._road.vehicles_through(self._network.exits)

    def _handle(self, kind: str, name: str, parts: Sequence[Any], make: Callable[[int], H]) -> H:
        def find() -> H:
            return make(named(kind, name, {p.name: n for n, p in enumerate(parts) if p.name}))

        return self._once(kind, name, find)

    def _once(self, kind: str, name: object, make: Callable[[], H]) -> H:
        if (key := (kind, repr(name))) not in self._handles:
            self._handles[key] = make()
        return self._handles[key]  # type: ignore[no-any-return]

    def _cells(self, road: str | None) -> slice:
        if road is None:
            return slice(self._network.road_cells)
        index = named("road", road, self._network.road_index)
        return slice(*self._network.first_cell[index : index + 2])
