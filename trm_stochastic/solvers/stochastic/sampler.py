"""The Python side of the kernels: one Sampler to a run, and one Worker to a thread."""

from collections.abc import Callable
from typing import Any

import numpy as np

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Groups, Ints, Records
from trm_stochastic.network.conditions import Change, Changes
from trm_stochastic.network.network import Network
from trm_stochastic.network.pace import longest_steps
from trm_stochastic.network.probes import probe_gauges, probe_times
from trm_stochastic.network.triggers import Trigger, watched_triggers
from trm_stochastic.results.samples import record_times
from trm_stochastic.results.trips import Trips
from trm_stochastic.solvers.job import Job
from trm_stochastic.solvers.methods import DIRECT, LEAP
from trm_stochastic.solvers.stochastic import prepare, runner
from trm_stochastic.solvers.stochastic.arrivals import Arrivals
from trm_stochastic.solvers.stochastic.chain import MOVE
from trm_stochastic.solvers.stochastic.jit import bound
from trm_stochastic.solvers.stochastic.leap import Leap
from trm_stochastic.solvers.stochastic.rate_tables import RateTables
from trm_stochastic.solvers.stochastic.recorder import Recorder, Series
from trm_stochastic.solvers.stochastic.runner import Outcome
from trm_stochastic.solvers.stochastic.tickets import ticket_room
from trm_stochastic.solvers.stochastic.tracker import Tracker, cuts
from trm_stochastic.solvers.stochastic.watches import WATCH, Watches

# Tens of milliseconds. Python sees Ctrl-C only between calls.
_WORK_PER_CALL = 2**21
_CACHE_LINE = 128
_ENDINGS = {Outcome.DONE.value: True, Outcome.HALTED.value: False}
_LOG_LENGTH = 2**14
_CELLS_TO_ADOPT = 100_000
_MOST_REMEMBERED = 10_000
_LEAP_NODES, _LEAP_NODES_OF_OWN_FLUX = 2**14, 2**9

# Hears between kernel calls how many replicas of the batch are done. It may raise to stop them.
Pulse = Callable[[float], None]


class Sampler:
    """What all replicas of a job share."""

    def __init__(self, job: Job, network: Network) -> None:
        self.job, self.network = job, network
        self._tables = RateTables(network, _leap_nodes(network) if job.method == LEAP else None)
        self.template = prepare.prepare_chain(network, self._tables)
        self.arrivals = prepare.prepare_arrivals(network)
        self.start = prepare.prepare_start(network, self._tables, job.seed)
        self.leap = None
        if job.leap_tolerance is not None:
            longest = job.leap_tolerance * longest_steps(network)
            self.leap = prepare.prepare_leap(network, self._tables, longest)
        self.triggers = watched_triggers(network)
        self.times = record_times(network.scenario)
        self.probe_times = probe_times(network.scenario) if job.keep.measures else np.zeros(0)
        self.probe_gauges = probe_gauges(network) if job.keep.measures else network.gauges
        self.records = Series.of(self.times, network.gauges)
        self.probes = Series.of(self.probe_times, self.probe_gauges)
        self.queue_count = network.queue_density * network.units_per_density
        self.cuts = cuts(network) if job.keep.trips else None
        if self.cuts is not None:
            self.template.reactions["tapped"] = self.cuts.is_cut
        self.is_spare = network.road_cells > _CELLS_TO_ADOPT
        self._taps: dict[tuple[int, bytes], Ints] = {}
        self._sides: dict[tuple[int, float], tuple[Any, ...]] = {}
        for trigger in self.triggers:
            self.template.reactions["tapped"][self.taps(trigger)] = True

    def taps(self, trigger: Trigger) -> Ints:
        if (key := (trigger.kind, trigger.members.tobytes())) not in self._taps:
            self._taps[key] = trigger.reactions(self.network)
        return self._taps[key]

    def prepared(self, changes: Changes) -> Records:
        return prepare.prepare_changes(self.network, self._tables, changes)

    def prepared_rows(self, rows: list[Change], earliest: float) -> Records:
        """As `prepared`, but quick for the few changes that a process makes at a time."""
        sides = self._sides
        if len(sides) > _MOST_REMEMBERED:
            sides = self._sides = {}
        if unseen := {(row[1], row[3]) for row in rows}.difference(sides):
            changes = Changes.of([(0, reaction, 1, outside, 0, 0) for reaction, outside in unseen])
            sides.update(zip(unseen, self.prepared(changes).tolist(), strict=True))
        settings = []
        for time, reaction, factor, outside, meter, added in rows:
            _, _, receive_at, gain, send, receive, *_ = sides[reaction, outside]
            when = max(time, earliest)
            settings.append(
                (when, reaction, receive_at, gain * factor, send, receive, meter, added)
            )
        return np.array(settings, runner.SETTING)


class Worker:
    """Runs one replica at a time on a chain of its own."""

    def __init__(self, sampler: Sampler) -> None:
        self.sampler, template = sampler, sampler.template
        # To save memory, the first worker of a large network runs on the template itself. Others
        # may still copy it, since each replica begins by resetting all that a run changes.
        adopts, sampler.is_spare = sampler.is_spare, False
        self.chain = template._replace(
            reactions=template.reactions if adopts else _unshared(template.reactions),
            wires=template.wires if adopts else _unshared(template.wires),
            units=_unshared(template.units),
            ticket_holder=np.empty(ticket_room(len(template.reactions)), np.uint32),
            block=_unshared(template.block),
            state=_unshared(template.state),
            log=np.empty(_LOG_LENGTH * sampler.job.keep.trips, MOVE),
        )
        self.state = self.chain.state[0]
        self.tracker: Tracker | None = None
        self._trips: list[Trips] = []
        self._calls = 0
        self._leap = sampler.leap and Leap(*map(_unshared, sampler.leap))
        self._arrivals = Arrivals(*map(_unshared, sampler.arrivals))
        self._cursors = _unshared(np.zeros(1, runner.CURSOR))
        self.cursor = self._cursors[0]
        self.cursor["uses_direct"] = sampler.job.method == DIRECT
        self.begin(range(0))
        self._run = bound(runner.run, self.bench, self._leap, np.zeros(0, runner.SETTING), 0.0, 0)

    @property
    def moves(self) -> int:
        """In the batch so far."""
        return int(self.cursor["earlier_moves"] + self.chain.reactions["fired"].sum())

    def begin(self, batch: range) -> None:
        """Make room for what these replicas will record."""
        sampler, network, replicas = self.sampler, self.sampler.network, len(batch)
        field = len(sampler.times) * bool(batch), network.road_cells
        # The first replica is always kept, to be drawn as one path.
        kept = replicas if sampler.job.keep.counts else int(0 in batch)

        self.recorder = Recorder(
            records=sampler.records.with_room(replicas),
            probes=sampler.probes.with_room(replicas),
            queue_count=sampler.queue_count,
            turns=network.turn_reactions,
            counts=np.zeros((kept, *field), np.int32),
            sums=np.zeros(field, np.int64),
            squares=np.zeros(field, np.int64),
            turn_sums=np.zeros((field[0], len(network.turns)), np.int64),
            turned=np.zeros((replicas, len(network.turns)), np.int64),
            first_passage=np.full((replicas, len(sampler.triggers)), np.nan),
        )
        self.chain.reactions["fired"] = 0
        self.cursor["first_replica"], self.cursor["earlier_moves"] = batch.start, 0
        self.watch(sampler.triggers)
        self.tracker, self._trips = None, []

    def aim(self, replicas: range) -> None:
        """Let `run` go through these replicas of the batch. With trips it must be just one."""
        if self.tracker is not None:
            self._trips, self.tracker = self.trips(), None
        self.cursor["replica"], self.cursor["last_replica"] = replicas[0], replicas[-1]
        self.cursor["started"] = False

    def trips(self) -> list[Trips]:
        """Of the batch so far."""
        assert self.tracker is not None
        replica, roads = int(self.cursor["replica"]), list(self.sampler.network.road_index)
        return [*self._trips, self.tracker.trips(replica, roads)]

    def first_passages(self) -> Records:
        return self._first_tracker.passages()

    def tap(self, trigger: Trigger) -> None:
        reactions, taps = self.chain.reactions, self.sampler.taps(trigger)
        reactions["tapped"][taps], reactions["fast"][taps] = True, False

    def look_again(self, now: float) -> None:
        """Have the kernel check the triggers before it makes another move."""
        self.state["fuse"], self.state["tap_time"] = 0, now

    def next_event_time(self) -> float:
        return float(self._arrivals.demands["time"].min(initial=self.state["next_time"]))

    def watch(self, triggers: list[Trigger], earlier: Records | None = None) -> Records:
        """Give each trigger a slot, which the first ones fill from `earlier`. Returns the slots."""
        start, members = Groups.of([trigger.members for trigger in triggers])
        slots = np.zeros(len(triggers), WATCH)
        slots["kind"], slots["level"] = ([trigger[n] for trigger in triggers] for n in (0, 2))
        slots["first"], slots["last"] = start[:-1], start[1:]
        if earlier is not None:
            slots[: len(earlier)] = earlier
        watches, start_of_run = Watches(slots, members), self.sampler.start
        self.bench = runner.Bench(
            self.chain, self._arrivals, watches, start_of_run, self.recorder, self._cursors
        )
        return slots

    def run(self, changes: Records, until: float, pulse: Pulse | None = None) -> bool:
        """Apply `changes` from the first on, while taking each replica to `until`.

        Returns False if a trigger has halted the replica before that, at `state["tap_time"]`.
        """
        self.cursor["next_change"] = 0
        if self.sampler.cuts is not None and self.tracker is None:
            self._call(changes[:0], -1.0, 2**62)  # only to draw the first counts
            is_first = bool(self.cursor["replica"] == 0)
            self.tracker = Tracker(self.sampler.cuts, self.chain.units, keeps_passages=is_first)
            if is_first:
                self._first_tracker = self.tracker
        while True:
            outcome = self._call(changes, until, _WORK_PER_CALL)
            if self.tracker is not None and self.state["logged"]:
                self.tracker.follow(self.chain.log[: self.state["logged"]])
                self.state["logged"] = 0
            # A controller's many short calls must not put off Ctrl-C either.
            self._calls += 1
            if pulse is not None and (outcome not in _ENDINGS or self._calls % 512 == 0):
                under_way = self.cursor["started"] * self.cursor["next_record"]
                done = self.cursor["replica"] - self.cursor["first_replica"]
                pulse(float(done + under_way / len(self.sampler.times)))
            if outcome in _ENDINGS:
                return _ENDINGS[outcome]

    def _call(self, changes: Records, until: float, work: int) -> int:
        return self._run(self.bench, self._leap, changes, until, work)


def _leap_nodes(network: Network) -> int:
    if network.laws.own_fluxes:
        return _LEAP_NODES_OF_OWN_FLUX
    return min(_LEAP_NODES, max(256, size_limits.TABULATED_PLACES // len(network.laws.kind)))


def _unshared(array: Any) -> Any:
    """A copy with a margin, so that two threads never write to one cache line."""
    margin = _CACHE_LINE // array.itemsize + 1
    padded = np.zeros(len(array) + 2 * margin, array.dtype)
    padded[margin:-margin] = array
    return padded[margin:-margin]
