"""One replica in a SimPy environment, where the user's processes can see and steer it."""

import inspect
from collections.abc import Callable, Generator, Iterable
from typing import TYPE_CHECKING, Any

import simpy

from trm_stochastic.common.errors import InputError, warn
from trm_stochastic.network.network import Network
from trm_stochastic.results.dataset import to_dataset
from trm_stochastic.results.gridlock import gridlock_notices
from trm_stochastic.run import controllers
from trm_stochastic.run.bridge.bridge import Bridge
from trm_stochastic.run.bridge.failures import keep_exceptions
from trm_stochastic.run.bridge.live_road import LiveRoad
from trm_stochastic.run.preflight import checked_job, preflight
from trm_stochastic.scenario.controller import Controller
from trm_stochastic.scenario.scenario_file import Overrides, ScenarioLike, as_scenario
from trm_stochastic.solvers.job import Job, Keep
from trm_stochastic.solvers.methods import Ability, checked_method

if TYPE_CHECKING:
    import xarray as xr


class Simulation(Bridge):
    """One random run inside a SimPy environment, where your processes can read and steer it.

    The road's time 0 is `env.now` at the moment it is made. Every reading and every switch first
    brings the road up to `env.now`, so both are exact, and neither reading nor waiting changes the
    path. Left alone, it is the first replica of `simulate` with the same seed. The scenario's own
    controllers start by themselves.

    Args:
        scenario: A scenario, the path of its file, or the name of an example.
        env: The SimPy environment, whose unit of time is a second. The default is a new one.
        seed: The same seed repeats a run. Without one, a fresh one is drawn.
        method: "exact", "direct", "leap" or "mean-field". Only the first two let a process wait
            for a vehicle.
        scale: The units that make one vehicle, in place of the scenario's.
        overrides: New values for keys of the scenario, as in `{"road.main.lanes": 3}`.
        keep_counts: Keep the count of every cell in the result.
        trips: Follow each vehicle, for `vehicle` and `trips`.
        measures: Measure delay, queues and spillback, for `measures`.

    Attributes:
        env: The SimPy environment.
        scenario: The scenario that runs.

    Examples:
        >>> sim = trm.Simulation("ramps", seed=1)
        >>> sim.env.run(until=60)
        >>> sim.now
        60.0
        >>> result = sim.run()
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        env: simpy.Environment | None = None,
        seed: int | None = None,
        *,
        method: str = "exact",
        scale: float | None = None,
        overrides: Overrides | None = None,
        keep_counts: bool = False,
        trips: bool = False,
        measures: bool = False,
    ) -> None:
        job, network = checked_job(
            as_scenario(scenario, overrides, scale),
            checked_method(method, Ability.FEEDBACK),
            seed,
            Keep(counts=keep_counts, trips=trips, measures=measures),
        )
        warn(preflight(job, network))
        road = _live_road(job, network, simpy.Environment() if env is None else env)
        self._begin(road, job.scenario.controllers)

    def run(self) -> "xr.Dataset":
        """Run the environment to the end of the scenario.

        Returns:
            The result, as `simulate` gives it for one replica.

        Examples:
            >>> trm.Simulation("ring", seed=1).run().sizes["replica"]
            1
        """
        self._run_to_end()
        result = self.result()
        warn(gridlock_notices(result))
        return result

    def result(self) -> "xr.Dataset":
        """Collect what has been recorded so far, without running any further.

        Returns:
            The result up to the last recording time that has passed.

        Examples:
            >>> sim = trm.Simulation("ramps", seed=1)
            >>> sim.env.run(until=25)
            >>> sim.result().time.values.tolist()
            [0.0, 10.0, 20.0]
        """
        return to_dataset(self._network, self._road.samples(), self._road.schedule.conditions)

    def _begin(self, road: LiveRoad, built_in: Iterable[Controller]) -> None:
        super().__init__(road)
        keep_exceptions(road.env)
        for controller in built_in:
            self._start(controllers.PROCESSES[controller.kind](self, controller))

    def _start(self, returned: Any) -> None:
        """Make a process of what a controller has returned, if that is a generator."""
        if inspect.iscoroutine(returned):
            returned.close()
            raise InputError("controllers: a SimPy process uses yield, not async and await")
        if isinstance(returned, Generator):
            self.env.process(returned)

    def _run_to_end(self) -> None:
        if self._road.end > self.env.now:
            self.env.run(until=self._road.end)


# A generator function that becomes a SimPy process, or a plain one that starts its own.
OwnController = Callable[[Simulation], Any]


def simulation_of(road: LiveRoad, built_in: Iterable[Controller]) -> Simulation:
    """Of a road that has been made already, with these controllers started."""
    simulation = Simulation.__new__(Simulation)
    simulation._begin(road, built_in)
    return simulation


def run_controlled(
    road: LiveRoad, built_in: Iterable[Controller], own: Iterable[OwnController] = ()
) -> None:
    """Take a road that has been made already to its end, under these controllers."""
    simulation = simulation_of(road, built_in)
    for controller in own:
        simulation._start(controller(simulation))
    simulation._run_to_end()


def _live_road(job: Job, network: Network, env: simpy.Environment) -> LiveRoad:
    # Numba and SciPy take long to import, and a road needs only one of them.
    if not job.method.can(Ability.REPLICAS):
        from trm_stochastic.run.bridge.live_field import LiveField

        return LiveField(network, env, job.keep)
    from trm_stochastic.run.bridge.live_chain import LiveChain
    from trm_stochastic.solvers.stochastic.sampler import Sampler
    from trm_stochastic.solvers.stochastic.worker import Worker

    worker = Worker(Sampler(job, network))
    worker.begin(range(1))
    return LiveChain(worker, 0, env)
