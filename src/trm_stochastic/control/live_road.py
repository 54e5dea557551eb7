"""Keep the kernel in step with a SimPy clock."""

import math

import numpy as np
import simpy

from trm_stochastic.arrays import Ints
from trm_stochastic.control.schedule import Schedule
from trm_stochastic.errors import InputError
from trm_stochastic.network.network import Network
from trm_stochastic.network.queues import queued_cells
from trm_stochastic.results.samples import Samples
from trm_stochastic.stochastic.sampler import Sampler, Worker


class LiveRoad:
    """Switches are noted with their times, and the kernel catches up when somebody looks."""

    def __init__(
        self,
        network: Network,
        env: simpy.Environment,
        method: str,
        seed: int | None,
        keep_counts: bool,
    ) -> None:
        self.network = network
        self.sampler = Sampler(network, method, seed, 1, keep_counts)
        self.schedule = Schedule(network, env)
        self.end = env.now + network.scenario.duration
        # Timeouts that should add up to the duration miss it by rounding error.
        self._slack = 1e-9 * network.scenario.duration + 4 * math.ulp(self.end)
        self._worker = Worker(self.sampler)
        self._changes = self.sampler.prepared(self.schedule.conditions.take_changes())
        self._reached = -1.0
        env.timeout(network.scenario.duration)  # so that a bare env.run() reaches the end

    def require_running(self) -> None:
        if self.schedule.env.now > self.end + self._slack:
            raise InputError(
                f"the road's time is {self.schedule.now:g} s, but the scenario lasts only "
                f"{self.network.scenario.duration:g} s; stop at its end, as Simulation.run does, "
                "or lengthen its duration"
            )

    def counts(self) -> Ints:
        self.require_running()
        self._catch_up()
        return self._worker.chain.units

    def vehicles_in(self, cells: slice) -> float:
        return int(self.counts()[cells].sum()) / self.network.scenario.scale

    def vehicles_through(self, reactions: Ints) -> float:
        self.require_running()
        self._catch_up()
        moves = self._worker.chain.reactions["fired"][reactions].sum()
        return int(moves) / self.network.scenario.scale

    def queue(self, approach: Ints) -> float:
        density = self.counts() / self.network.units_per_density
        queued = approach[: queued_cells(self.network, density, approach)]
        return float(self.network.cells.length[queued].sum())

    def samples(self) -> Samples:
        self._catch_up()
        return self.sampler.samples([self._worker], int(self._worker.cursor["next_record"]))

    def _catch_up(self) -> None:
        duration, conditions = self.network.scenario.duration, self.schedule.conditions
        now = duration if self.schedule.env.now >= self.end - self._slack else self.schedule.now
        if now == self._reached:
            return
        # Some are left over only if Ctrl-C cut the last call short.
        unapplied = self._changes[self._worker.cursor["next_change"] :]
        if conditions.has_changes:
            fresh = self.sampler.prepared(conditions.take_changes())
            unapplied = np.concatenate([unapplied, fresh], dtype=fresh.dtype)
        self._changes = unapplied
        self._worker.run(self._changes, now)
        self._reached = now
