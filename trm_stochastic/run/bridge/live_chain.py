"""One replica of the chain on a SimPy clock."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np
import simpy

from trm_stochastic.common.arrays import Ints
from trm_stochastic.common.errors import InputError
from trm_stochastic.network.network import Feeder
from trm_stochastic.network.triggers import Trigger
from trm_stochastic.results.samples import Samples
from trm_stochastic.run.bridge.feed import Feed, TimedArrivals
from trm_stochastic.run.bridge.live_road import LiveRoad
from trm_stochastic.run.bridge.live_traffic import LiveTraffic
from trm_stochastic.run.bridge.pacer import Pacer
from trm_stochastic.run.bridge.schedule import Steps
from trm_stochastic.scenario.vehicles import NEEDS_VEHICLES
from trm_stochastic.solvers.measuring.line_queues import LineQueues
from trm_stochastic.solvers.methods import Ability
from trm_stochastic.solvers.stochastic.batch import Totals, batch_of
from trm_stochastic.solvers.stochastic.stream_keys import stream_key
from trm_stochastic.solvers.stochastic.worker import ProgressHook, Worker


class LiveChain(LiveRoad):
    """`worker` must have begun a batch with this replica.

    SimPy plays `steps` in place of all that is planned, and `arrivals` go straight to the kernel.
    """

    def __init__(
        self,
        worker: Worker,
        replica: int,
        env: simpy.Environment,
        on_progress: ProgressHook | None = None,
        steps: Steps | None = None,
        arrivals: TimedArrivals | None = None,
    ) -> None:
        sampler = worker.sampler
        super().__init__(sampler.network, env, steps)
        self.method, self.seed = sampler.job.method.name, sampler.job.seed
        self._has_single_moves = sampler.job.method.can(Ability.SINGLE_MOVES)
        self.has_whole_vehicles = sampler.network.lanes is not None
        self.scale = sampler.network.scenario.scale
        self._worker, self._state = worker, worker.replica
        self._index, self._on_progress = replica, on_progress
        self._conditions, self._feed = self.schedule.conditions, Feed(sampler, arrivals)
        self._fired = self._state.chain.reactions["fired"]
        self._traffic: LiveTraffic | None = None
        self._streams: dict[str, np.random.Generator] = {}
        worker.select(range(replica, replica + 1), sampler.prepared_rows([], 0.0))
        self._triggers = list(sampler.triggers)
        self._take_slots(worker.watch(self._triggers))
        self._slots_of: defaultdict[tuple[int, bytes], list[int]] = defaultdict(list)
        self._timers: dict[bytes, int] = {}
        self._awaited: dict[int, simpy.Event] = {}
        self._pacer, self._read_at = Pacer.of(env), -math.inf

    def counts(self) -> Ints:
        # A controller takes many readings at one instant.
        now = self.env.now
        if now != self._read_at or self._conditions.updates:
            self.require_running()
            self.catch_up()
            self._read_at = now
        return self._state.chain.units

    def moves(self, reactions: Ints) -> float:
        self.counts()
        return sum(self._fired[reactions].tolist())

    def bound_for(self, turn: int, cells: range) -> float:
        if self.has_whole_vehicles:
            return self.traffic().bound_for(turn, cells) / self.scale
        return super().bound_for(turn, cells)

    def full_count(self, cell: int) -> float:
        return float(self.network.places[cell])

    @property
    def _line_queues(self) -> LineQueues:
        return self._worker.sampler.line_queues

    def samples(self) -> Samples:
        self.catch_up()
        totals = Totals(1)
        totals.add(batch_of(self._worker, range(1), self.schedule.conditions))
        return totals.samples(self._worker.sampler, int(self._state.cursor["next_record"]))

    def add_vehicle(self, feeder: Feeder) -> int | None:
        self.require_running()
        units = 1 if self._state.traffic else max(1, round(self.scale))
        self.schedule.conditions.add_units(feeder.arrival, self.now, units)
        self.catch_up()
        if self._state.traffic is not None:
            return self.traffic().arrived - 1
        return None if self._state.tracker is None else self._state.tracker.unit_count - 1

    def has_left(self, unit: int) -> bool:
        if self._state.traffic is not None:
            traffic = self.traffic()
            return unit < traffic.arrived and traffic.cell_of(unit) is None
        self.counts()
        if self._state.tracker is None:
            raise InputError("vehicles have no identity in this run; give it trips=True")
        return self._state.tracker.has_left(unit)

    def traffic(self) -> LiveTraffic:
        if self._state.traffic is None:
            raise InputError(NEEDS_VEHICLES)
        self.counts()
        if self._traffic is None:
            self._traffic = LiveTraffic(self.network, self._state, self.schedule.conditions)
        return self._traffic

    def random(self, name: str) -> np.random.Generator:
        if name not in self._streams:
            seeds = np.random.SeedSequence(self.seed, spawn_key=(self._index, stream_key(name)))
            self._streams[name] = np.random.default_rng(seeds)
        return self._streams[name]

    def wait_for(self, trigger: Trigger) -> simpy.Event:
        if not self._has_single_moves:
            return super().wait_for(trigger)
        self.counts()
        alike = self._slots_of[trigger.kind, trigger.members.tobytes()]
        # A process that waits again and again for one level must not pile up triggers.
        for slot in alike:
            if slot in self._awaited and self._levels[slot] == trigger.level:
                return self._awaited[slot]
        slot = next((slot for slot in alike if slot not in self._awaited), len(self._triggers))
        if slot == len(self._triggers):
            alike.append(self._new_slot(trigger))
            self._slots["halts"][slot] = True
        self._levels[slot], self._armed[slot] = trigger.level, True
        self._worker.check_triggers_next()
        self._awaited[slot] = event = self.env.event()
        self._pacer.add(self)
        return event

    def last_vehicle(self, reactions: Ints, next_one: Callable[[], Trigger]) -> float:
        if not self._has_single_moves:
            return super().last_vehicle(reactions, next_one)
        self.counts()
        key = reactions.tobytes()
        if key not in self._timers:
            self._timers[key] = slot = self._new_slot(next_one())
            timer = self._slots[slot]
            timer["every"], timer["met_at"] = self.scale, self._state.time
            timer["armed"] = True
            self._worker.check_triggers_next()
        return float(self._slots["met_at"][self._timers[key]])

    def _new_slot(self, trigger: Trigger) -> int:
        self._triggers.append(trigger)
        self._worker.observe(trigger)
        self._take_slots(self._worker.watch(self._triggers, self._slots))
        return len(self._triggers) - 1

    @property
    def is_awaited(self) -> bool:
        return bool(self._awaited) and self.env.now <= self.end

    def next_move(self) -> float:
        """By the environment's clock, the first instant at which a count may change."""
        return float(self.schedule.origin + self._worker.next_event_time())

    def catch_up(self) -> None:
        now = self.now
        if now > self._state.time or self._conditions.updates:
            while not self._run(now):
                self.announce()

    def run_toward(self, horizon: float) -> float:
        """Go ahead of the environment's clock, but stop at a trigger. Returns the time reached."""
        origin = self.schedule.origin
        until = self.duration if horizon >= self.end else horizon - origin
        return horizon if self._run(until) else origin + self._state.time

    def announce(self) -> None:
        """Fire the events whose triggers are met."""
        armed = self._armed.tolist()
        for slot in [slot for slot in self._awaited if not armed[slot]]:
            self._awaited.pop(slot).succeed(self._state.time)

    def _take_slots(self, slots: np.ndarray) -> None:
        self._slots, self._levels, self._armed = slots, slots["level"], slots["armed"]

    def _run(self, until: float) -> bool:
        reached = self._state.time
        settings = self._feed.settings(self._conditions.take_updates(), reached, until)
        if settings is not None:
            self._worker.add_changes(settings)
        return self._worker.run(until if until > reached else reached, self._on_progress)
