"""One replica in a SimPy environment, where the user's processes can see and steer it."""

from collections import defaultdict
from typing import TYPE_CHECKING

import simpy

from trm_stochastic.admission import SAMPLERS, admit, checked_method, warn
from trm_stochastic.arrays import Floats, Ints
from trm_stochastic.control.handles import LightHandle, RampHandle, SignalHandle
from trm_stochastic.control.live_road import LiveRoad
from trm_stochastic.errors import named
from trm_stochastic.network.build import build_network
from trm_stochastic.results.dataset import to_dataset
from trm_stochastic.results.gridlock import gridlock_notices
from trm_stochastic.scenario.junction import ARROW
from trm_stochastic.scenario.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr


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
        lines = list(zip(network.stop_lines, network.gauges.approaches.split(), strict=True))
        self._lights = {
            line.name: LightHandle(self._road, line.name, line.controls[0], approach)
            for line, approach in lines[: len(scenario.lights)]
        }
        approaches: defaultdict[str | None, dict[str, Ints]] = defaultdict(dict)
        for line, approach in lines:
            approaches[line.signal][line.road.name] = approach
        self._signals = {
            signal.name: SignalHandle(self._road, signal, approaches[signal.name])
            for signal in scenario.signals
        }
        self._turns = {turn.movement.label: n for n, turn in enumerate(network.turns)}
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
        return named("light", name, self._lights)

    def signal(self, name: str) -> SignalHandle:
        return named("signal", name, self._signals)

    def ramp(self, name: str) -> RampHandle:
        return named("ramp", name, self._ramps)

    def counts(self, road: str | None = None) -> Ints:
        """The occupied units in each cell of one road, or of all."""
        return self._road.counts()[self._cells(road)].copy()

    def density(self, road: str | None = None) -> Floats:
        """In veh/m over all lanes, for each cell of one road or of all."""
        return self.counts(road) / self._network.units_per_density[self._cells(road)]

    def passed(self, detector: str) -> float:
        """Vehicles past the detector since time 0."""
        return self._road.vehicles_through(named("detector", detector, self._detectors))

    def turned(self, turn: str) -> float:
        """Vehicles through a turn, such as "west -> east", since time 0."""
        number = named("turn", ARROW.sub(" -> ", str(turn)), self._turns)
        return self._road.vehicles_through(self._network.gauges.turns[number : number + 1])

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
        warn(gridlock_notices(result := self.result()))
        return result

    def result(self) -> "xr.Dataset":
        """What has been recorded so far, as `simulate` gives it for one replica."""
        return to_dataset(self._network, self._road.samples(), self._road.schedule.conditions)

    def _cells(self, road: str | None) -> slice:
        if road is None:
            return slice(self._network.road_cells)
        index = named("road", road, self._network.road_index)
        return slice(*self._network.first_cell[index : index + 2])
