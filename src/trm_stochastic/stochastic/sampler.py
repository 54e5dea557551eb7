"""The Python side of the kernels: one Sampler to a run, and one Worker to a thread."""

import secrets
from functools import reduce
from threading import Event
from typing import Any

import numpy as np

from trm_stochastic.admission import checked_whole
from trm_stochastic.arrays import Floats, Records
from trm_stochastic.control.conditions import Changes
from trm_stochastic.network.network import Network
from trm_stochastic.results.samples import Samples, record_times
from trm_stochastic.stochastic import runner
from trm_stochastic.stochastic.prepare import prepare_chain, prepare_changes, prepare_start
from trm_stochastic.stochastic.rate_tables import RateTables
from trm_stochastic.stochastic.recorder import Recorder
from trm_stochastic.stochastic.thinning import ticket_room

# Tens of milliseconds. Python sees Ctrl-C only between calls.
_WORK_PER_CALL = 2**21
_CACHE_LINE = 128


class Sampler:
    """What all replicas of a run share: the tables, the seed and the arrays that they fill."""

    def __init__(
        self,
        network: Network,
        method: str,
        seed: int | None,
        replicas: int,
        keep_counts: bool,
        groups: int = 1,
    ) -> None:
        self.groups = groups
        self.network, self.method, self.keep_counts = network, method, keep_counts
        self.seed = secrets.randbits(63) if seed is None else checked_whole("seed", seed, 0)
        self._tables = RateTables(network)
        self.template = prepare_chain(network, self._tables)
        self.start = prepare_start(network, self._tables, self.seed)
        self.times = record_times(network.scenario)
        self.readings = np.zeros((replicas, len(self.times), network.gauges.columns))
        self.turned = np.zeros((replicas, len(network.turns)), np.int64)
        # The first replica is always kept, to be drawn as one path.
        kept = replicas if keep_counts else 1
        self.counts = np.zeros((kept, len(self.times), network.road_cells), np.int32)

    def prepared(self, changes: Changes) -> Records:
        return prepare_changes(self.network, self._tables, changes)

    def samples(self, workers: list["Worker"], records: int | None = None) -> Samples:
        """What the workers have taken down, up to the given number of records."""
        taken = slice(records)
        sums = reduce(np.add, (worker.recorder.sums[:, taken] for worker in workers))
        squares = reduce(np.add, (worker.recorder.sums_of_squares[taken] for worker in workers))
        turn_sums = reduce(np.add, (worker.recorder.turn_sums[taken] for worker in workers))
        mean, std = _moments(sums.sum(axis=0), squares, len(self.readings))
        return Samples(
            times=self.times[taken],
            readings=self.readings[:, taken],
            count_mean=mean,
            count_std=std,
            turned_mean=turn_sums / len(self.readings),
            turned=self.turned.astype(float),
            group_sums=sums,
            first_counts=self.counts[0, taken],
            counts=self.counts[:, taken] if self.keep_counts else None,
            method=self.method,
            seed=self.seed,
            events=sum(worker.moves for worker in workers),
        )


class Worker:
    """Runs one replica at a time on a chain of its own."""

    def __init__(self, sampler: Sampler) -> None:
        template, network = sampler.template, sampler.network
        self._start = sampler.start
        self.chain = template._replace(
            reactions=_unshared(template.reactions),
            wires=_unshared(template.wires),
            units=_unshared(template.units),
            ticket_holder=np.empty(ticket_room(len(template.reactions)), np.uint32),
            block=_unshared(template.block),
            state=_unshared(template.state),
        )
        self.recorder = Recorder(
            times=sampler.times,
            gauges=network.gauges,
            queue_count=network.queue_density * network.units_per_density,
            readings=sampler.readings,
            counts=sampler.counts,
            sums=np.zeros((sampler.groups, *sampler.counts.shape[1:]), np.int64),
            sums_of_squares=np.zeros(sampler.counts.shape[1:], np.int64),
            turn_sums=np.zeros((len(sampler.times), len(network.turns)), np.int64),
            turned=sampler.turned,
        )
        self._cursors = _unshared(np.zeros(1, runner.CURSOR))
        self.cursor = self._cursors[0]
        self.cursor["uses_direct"] = sampler.method == "direct"

    @property
    def moves(self) -> int:
        return int(self.cursor["earlier_moves"] + self.chain.reactions["fired"].sum())

    def begin(self, replicas: range) -> None:
        self.cursor["replica"], self.cursor["last_replica"] = replicas[0], replicas[-1]
        self.cursor["started"] = False

    def run(self, changes: Records, until: float, stop: Event | None = None) -> None:
        """Apply `changes` from the first on, while taking each replica to `until`."""
        self.cursor["next_change"] = 0
        while not self._call(changes, until, _WORK_PER_CALL):
            if stop is not None and stop.is_set():
                return

    def compile(self) -> None:
        """Compile the kernel or load it, which would otherwise happen in the first run."""
        self._call(np.zeros(0, runner.SETTING), 0.0, 0)

    def _call(self, changes: Records, until: float, work: int) -> bool:
        return runner.run(
            self.chain, self._start, changes, self.recorder, self._cursors, float(until), work
        )


def _unshared(array: Any) -> Any:
    """A copy with a margin, so that two threads never write to one cache line."""
    margin = _CACHE_LINE // array.itemsize + 1
    padded = np.zeros(len(array) + 2 * margin, array.dtype)
    padded[margin:-margin] = array
    return padded[margin:-margin]


def _moments(sums: Any, squares: Any, replicas: int) -> tuple[Floats, Floats]:
    # Centring on a whole number is exact, and stays so even if the squares have wrapped around.
    centre, remainder = np.divmod(sums, replicas)
    scatter = squares - centre * (sums + remainder) - remainder**2 / replicas
    return sums / replicas, np.sqrt(scatter / max(replicas - 1, 1))
