"""One replica in a SimPy environment, where the user's processes can see and steer it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import simpy

from trm_stochastic.admission import SAMPLERS, admit, checked_method, warn
from trm_stochastic.arrays import Floats, Ints
from trm_stochastic.control.handles import LightHandle, RampHandle
from trm_stochastic.control.live_road import LiveRoad
from trm_stochastic.errors import InputError, shown, suggest
from trm_stochastic.network.build import build_network
from trm_stochastic.result import to_dataset
from trm_stochastic.scenario.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr

T = TypeVar("T")


class Simulation:
    """A random road whose time 0 is `env.now` at the moment it is made.

    Every reading and every switch first brings the road up to `env.now`, so both are exact.
    Reading never changes the path. Left alone, it is the first replica of `simulate` with the
    same seed.
    """

    def __init__(
        self,
        scenario: Scenario,
        env: simpy.Environment | None = None,
        seed: int | None = None,
        *,
        method: str = "exact",
        keep_counts: bool = False,
    ) -> None:
        method = checked_method(method, SAMPLERS)
        self._network = network = build_network(scenario)
        warn(admit(network, method, 1, keep_counts))
        self.scenario = scenario
        self.env = simpy.Environment() if env is None else env
        self._road = LiveRoad(network, self.env, method, seed, keep_counts)
        self._lights = {
            name: LightHandle(self._road, name, approach)
            for name, approach in zip(
                network.lights, network.gauges.approaches.split(), strict=True
            )
        }
        self._ramps = {name: RampHandle(self._road, name) for name in network.ramps}
        self._arriving, self._exiting, *counters = network.gauges.counters.split()
        self._detectors = {each.name: counters[n] for n, each in enumerate(scenario.detectors)}

    @property
    def seed(self) -> int:
        return self._road.sampler.seed

    @property
    def now(self) -> float:
        """The road's own time, in seconds."""
        return self._road.schedule.now

    def light(self, name: str) -> LightHandle:
        return _named("light", name, self._lights)

    def ramp(self, name: str) -> RampHandle:
        return _named("ramp", name, self._ramps)

    def counts(self, road: str | None = None) -> Ints:
        """The occupied units in each cell of one road, or of all."""
        return self._road.counts()[self._cells(road)].copy()

    def density(self, road: str | None = None) -> Floats:
        """In veh/m over all lanes, for each cell of one road or of all."""
        return self.counts(road) / self._network.units_per_density[self._cells(road)]

    def passed(self, detector: str) -> float:
        """Vehicles past the detector since time 0."""
        return self._road.vehicles_through(_named("detector", detector, self._detectors))

    @property
    def arrived(self) -> float:
        return self._road.vehicles_through(self._arriving)

    @property
    def waiting(self) -> float:
        return self._road.vehicles_in(slice(self._network.road_cells, None))

    @property
    def on_road(self) -> float:
        return self._road.vehicles_in(self._cells(None))

    @property
    def exited(self) -> float:
        return self._road.vehicles_through(self._exiting)

    def run(self) -> "xr.Dataset":
        """Run the environment to the end of the scenario and return the result."""
        if self._road.end > self.env.now:
            self.env.run(until=self._road.end)
        return self.result()

    def result(self) -> "xr.Dataset":
        """What has been recorded so far, as `simulate` gives it for one replica."""
        return to_dataset(self._network, self._road.samples(), self._road.schedule.conditions)

    def _cells(self, road: str | None) -> slice:
        if road is None:
            return slice(self._network.road_cells)
        index = _named("road", road, self._network.road_index)
        return slice(*self._network.first_cell[index : index + 2])


def _named(kind: str, name: Any, known: Mapping[str, T]) -> T:
    if name not in known:
        raise InputError(f"no {kind} is named {shown(name)}; {suggest(name, known)}")
    return known[name]
