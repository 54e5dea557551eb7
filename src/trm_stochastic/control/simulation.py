"""One replica in a SimPy environment, where the user's processes can see and steer it."""

import inspect
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import simpy

from trm_stochastic import admission, controllers
from trm_stochastic.arrays import Floats, Ints
from trm_stochastic.control.live_road import LiveRoad
from trm_stochastic.control.readings import DetectorHandle, Quantity, Vehicle
from trm_stochastic.control.signals import LightHandle, SignalHandle
from trm_stochastic.control.valves import RampHandle, RestrictionHandle, Stretch
from trm_stochastic.errors import InputError, named
from trm_stochastic.results.dataset import to_dataset
from trm_stochastic.results.gridlock import gridlock_notices
from trm_stochastic.scenario.controller import Controller
from trm_stochastic.scenario.junction import ARROW
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.studies.job import OwnController

if TYPE_CHECKING:
    import xarray as xr

H = TypeVar("H")


class Simulation:
    """A random road whose time 0 is `env.now` at the moment it is made.

    Every reading and every switch first brings the road up to `env.now`, so both are exact.
    Neither reading nor waiting changes the path. Left alone, it is the first replica of `simulate`
    with the same seed. The scenario's own controllers start by themselves.
    """

    def __init__(
        self,
        scenario: Scenario,
        env: simpy.Environment | None = None,
        seed: int | None = None,
        *,
        method: str = "exact",
        keep_counts: bool = False,
        trips: bool = False,
        measures: bool = False,
    ) -> None:
        method = admission.checked_method(method, admission.LIVE_METHODS)
        options: dict[str, Any] = {"keep_counts": keep_counts, "trips": trips, "measures": measures}
        job, network = admission.checked_job(scenario, method, seed, **options)
        admission.warn(admission.admit_job(job, network, 1))
        env = simpy.Environment() if env is None else env
        if method == "mean-field":
            from trm_stochastic.control.live_field import LiveField

            self._begin(LiveField(network, env, measures), scenario.controllers)
            return
        from trm_stochastic.control.live_chain import LiveChain
        from trm_stochastic.stochastic.sampler import Sampler, Worker

        worker = Worker(Sampler(job, network))
        worker.begin(range(1))
        self._begin(LiveChain(worker, 0, env), scenario.controllers)

    def _begin(self, road: LiveRoad, built_in: Iterable[Controller]) -> None:
        self._road, self._network = road, road.network
        self.scenario, self.env = road.network.scenario, road.env
        self._handles: dict[tuple[str, str], Any] = {}
        for each in built_in:
            self._start(controllers.PROCESSES[each.kind](self, each))

    def _start(self, started: Any) -> None:
        if isinstance(started, Generator):
            started = self.env.process(started)
        if isinstance(started, simpy.Process) and started.callbacks is not None:
            started.callbacks.append(_pass_on_failure)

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
            start, cells = self._network.gauges.stocks
            cell, on = cells[start[2 + number] : start[3 + number]], detectors[number].road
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
        return Vehicle(self._road, admission.checked_whole("number", number, 0))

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
        return self._road.vehicles_through(self._network.gauges.turns[number : number + 1])

    @property
    def arrived(self) -> float:
        start, reactions = self._network.gauges.counters
        return self._road.vehicles_through(reactions[: start[1]])

    @property
    def waiting(self) -> float:
        return self._road.vehicles_in(slice(self._network.road_cells, None))

    @property
    def on_road(self) -> float:
        return self._road.vehicles_in(self._cells(None))

    @property
    def exited(self) -> float:
        return self._road.vehicles_through(self._network.exits)

    def run(self) -> "xr.Dataset":
        """Run the environment to the end of the scenario and return the result."""
        self._run_to_end()
        admission.warn(gridlock_notices(result := self.result()))
        return result

    def result(self) -> "xr.Dataset":
        """What has been recorded so far, as `simulate` gives it for one replica."""
        return to_dataset(self._network, self._road.samples(), self._road.schedule.conditions)

    def _run_to_end(self) -> None:
        if self._road.end > self.env.now:
            self.env.run(until=self._road.end)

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


def steer(
    road: LiveRoad, built_in: Iterable[Controller], own: Iterable[OwnController] = ()
) -> None:
    """Take a road to its end under these controllers."""
    simulation = Simulation.__new__(Simulation)
    simulation._begin(road, built_in)
    for controller in own:
        simulation._start(started := controller(simulation))
        if inspect.iscoroutine(started):
            started.close()
            raise InputError("controllers: a SimPy process uses yield, not async and await")
    simulation._run_to_end()


def _pass_on_failure(process: simpy.Event) -> None:
    # SimPy would raise a copy, which has another traceback and may not even be possible to make.
    if not process.ok and not process.defused:
        raise process.value  # type: ignore[misc]
