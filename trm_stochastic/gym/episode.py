"""One run of a course, which goes on by a step for each decision of its agents."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import simpy

from trm_stochastic.common.errors import InputError
from trm_stochastic.gym.course import Course
from trm_stochastic.gym.sequencer import INSTANT, Sequencer
from trm_stochastic.run.bridge.live_chain import LiveChain
from trm_stochastic.run.bridge.pacer import Pacer
from trm_stochastic.run.simulation import simulation_of
from trm_stochastic.scenario.devices import Light
from trm_stochastic.solvers.jit import compiled_for
from trm_stochastic.solvers.job import AGENT, NOTHING_MORE, Keep
from trm_stochastic.solvers.sensing.kernel import sense
from trm_stochastic.solvers.stochastic.worker import Worker

if TYPE_CHECKING:
    import xarray as xr

# The delay is summed from counts of the vehicles, which are at most this many seconds apart.
_LONGEST_UNCOUNTED = 5.0


class Episode:
    """Its seed and its actions decide it. SimPy cannot be copied, so a copy plays them again."""

    def __init__(self, course: Course, seed: int, keep: Keep = NOTHING_MORE) -> None:
        self.course, self.seed = course, seed
        self._actions: list[Sequence[int]] = []
        self._worker = worker = Worker(course.sampler(seed, keep))
        worker.begin(range(1))
        env = simpy.Environment()
        self._pacer = Pacer.of(env)
        self._road = LiveChain(worker, 0, env, None, course.steps, course.arrivals)
        self.sim = sim = simulation_of(self._road, course.scenario.controllers)
        self.handles = [
            sim.light(plan.name) if isinstance(plan, Light) else sim.signal(plan.name)
            for plan in course.plans
        ]
        self.sequencers = [
            Sequencer(handle, phasing, env)
            for handle, phasing in zip(self.handles, course.phasings, strict=True)
        ]
        self._duration, self.now, self.is_over = course.scenario.duration, 0.0, False
        self.step_end = self._end_of(1)

        self._sensors = sensors = course.sensor_plan.new_sensors()
        self.readings = sensors.readings
        self._chain, self._traffic = worker.replica.chain, worker.replica.traffic
        self._fleet = self._fleet_now()
        arguments = sensors, self._chain.units, self._chain.reactions, self._fleet, 0.0
        self._sense = compiled_for(sense, *arguments)
        self._road.catch_up()
        self._read(0.0)
        self.delays: list[float] = sensors.delay.tolist()  # of each zone, since time 0
        self.earlier_delays: list[float] = self.delays

    def step(self, actions: Sequence[int]) -> None:
        now, end = self.now, self.step_end
        self._actions.append(actions)
        for number, sequencer in enumerate(self.sequencers):
            sequencer.choose(actions[number], now, end)
        while now < end:
            stop = now + _LONGEST_UNCOUNTED if end - now > _LONGEST_UNCOUNTED + INSTANT else end
            self._pacer.run_until(stop)
            self._road.catch_up()
            self._read(stop - now)
            now = stop
        self.earlier_delays, self.delays = self.delays, self._sensors.delay.tolist()
        self.now, self.is_over = end, end == self._duration
        self.step_end = self._end_of(len(self._actions) + 1)

    def totals(self) -> dict[str, float]:
        sim, delay = self.sim, math.fsum(self.delays)
        totals = {"exited": sim.exited, "on_road": sim.on_road, "waiting": sim.waiting}
        vehicles = sum(totals.values())
        mean = delay / vehicles if vehicles else 0.0
        return {"vehicles": vehicles, **totals, "delay_total": delay, "delay_mean": mean}

    def result(self, keep: Keep) -> "xr.Dataset":
        """Measuring slows a step down, so it is done on a second run."""
        again = Episode(self.course, self.seed, keep)
        again._play(self._actions, self.delays)
        return again.sim.result().assign_attrs(controllers=AGENT)

    def __getstate__(self) -> tuple[Any, ...]:
        return self.course, self.seed, self._actions, self.delays

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        course, seed, actions, delays = state
        Episode.__init__(self, course, seed)
        self._play(actions, delays)

    def _play(self, all_actions: list[Sequence[int]], delays: list[float]) -> None:
        for actions in all_actions:
            self.step(actions)
        if self.delays != delays:
            raise InputError(
                "this episode cannot be played again, because something other than its actions has "
                "changed the road; an observation or a reward may only read it"
            )

    def _end_of(self, step: int) -> float:
        """The last step may be short. The one after it serves only the last observation."""
        end = step * self.course.interval
        if self.is_over:
            return self._duration + self.course.interval
        return end if end < self._duration - INSTANT else self._duration

    def _read(self, seconds: float) -> None:
        if self._worker.replica.traffic is not self._traffic:  # it has made room for more
            self._traffic, self._fleet = self._worker.replica.traffic, self._fleet_now()
        self._sense(self._sensors, self._chain.units, self._chain.reactions, self._fleet, seconds)

    def _fleet_now(self) -> Any:
        traffic = self._worker.replica.traffic
        return None if traffic is None else (traffic.vehicles, traffic.queues, traffic.state)
