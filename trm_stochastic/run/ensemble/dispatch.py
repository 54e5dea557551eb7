"""Hand out batches to whichever worker is free, and add up what comes back."""

import math
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from threading import Event
from time import perf_counter, sleep

from trm_stochastic.network.cost import likely_moves
from trm_stochastic.results.measures import MEASURES
from trm_stochastic.run.budget import leap_draws
from trm_stochastic.run.ensemble import pools
from trm_stochastic.run.ensemble.batch_runner import BatchRunner
from trm_stochastic.run.ensemble.progress import ProgressBar
from trm_stochastic.run.ensemble.resources import Resources
from trm_stochastic.solvers.stochastic.batch import Batch, Totals

# A batch is a second or two of work at most, so that little is lost with it.
_MOVES_IN_A_BATCH = 10**8
_MOVES_FOR_A_THREAD = 2 * 10**5
_CONTROLLED_IN_A_BATCH = 8
# A thread that lets go of Python's lock for microseconds at a time starves all others.
_PAUSE = 1e-3
_BYTES_IN_A_BATCH = 2**24
_BYTES_FOR_ALL_SUMS = 2 * 10**9


@dataclass
class _Pool:
    submit: Callable[[range], Future[Batch]]
    slots: int
    busy: int = 0


class _Stopped(Exception):
    """Ends a batch on a thread once the run is over."""


def run_ensemble(
    runner: BatchRunner,
    totals: Totals,
    resources: Resources,
    on_progress: Callable[[], None] = lambda: None,
) -> None:
    """Run the replicas that the totals lack. `on_progress` is called while they are at rest."""
    if totals.done.all():
        return
    with ExitStack() as stack:
        if resources.executor is None:
            runner.prepare()
        bar = stack.enter_context(ProgressBar(len(totals.done), resources.progress))
        _Dispatch(runner, totals, bar, on_progress).run(resources, stack)


class _Dispatch:
    def __init__(
        self, runner: BatchRunner, totals: Totals, bar: ProgressBar, on_progress: Callable[[], None]
    ) -> None:
        self._runner, self._totals = runner, totals
        self._bar, self._after_report = bar, on_progress
        self._to_do = deque(totals.missing())
        self._left = self._at_first = sum(map(len, self._to_do))
        self._finished = len(totals.done) - self._left
        self._under_way: dict[int, float] = {}
        self._stop = Event()
        self._began, self._pause_at = perf_counter(), 0.0
        job, sampler, network = runner.job, runner.sampler, runner.network
        tolerance = job.leap_tolerance
        moves = likely_moves(network) if tolerance is None else 4 * leap_draws(network, tolerance)
        self._field = len(sampler.times) * network.road_cells
        self._work = moves + self._field / 8 + 100
        values = len(sampler.times) * network.gauges.width
        if sampler.survey_plan is not None:
            self._work += len(sampler.survey_plan.times) * network.cell_count
            values += len(sampler.survey_plan.book.places) * len(MEASURES)
        if job.keep.counts:
            values += self._field
        most = min(_MOVES_IN_A_BATCH / self._work, _BYTES_IN_A_BATCH / (8 * values))
        if job.has_feedback:
            most = min(most, _CONTROLLED_IN_A_BATCH)
        self._largest_batch = max(1, int(most))

    def run(self, resources: Resources, stack: ExitStack) -> None:
        job, workers = self._runner.job, self._worker_count(resources.workers)
        if resources.executor is not None:
            submit, slots = stack.enter_context(pools.remote(job, resources.executor))
            self._share_out(_Pool(submit, 2 * (resources.workers or slots)))
        elif workers == 1:
            while self._to_do:
                self._add(self._run_here(self._next_batch(1), self._note_progress))
        else:
            # SimPy holds Python's lock, so controllers get one thread until processes are up.
            threads = 1 if job.has_feedback else workers
            executor = stack.enter_context(ThreadPoolExecutor(threads))
            stack.callback(self._stop.set)
            hook = self._note_progress_on_thread
            here = _Pool(lambda batch: executor.submit(self._run_here, batch, hook), threads)
            processes = None
            if job.has_feedback:
                processes = stack.enter_context(pools.Processes(job, workers))
            self._share_out(here, processes)

    def _worker_count(self, asked: int | None) -> int:
        cores = os.cpu_count() or 1
        if hasattr(os, "sched_getaffinity"):
            cores = len(os.sched_getaffinity(0))
        if asked is None:
            asked = cores
            if not self._runner.job.has_feedback:
                asked = min(cores, math.ceil(self._left * self._work / _MOVES_FOR_A_THREAD))
        affordable = _BYTES_FOR_ALL_SUMS // (32 * self._field)
        return max(1, min(asked, self._left, affordable, 8 * cores))

    def _share_out(self, pool: _Pool, processes: pools.Processes | None = None) -> None:
        """Once the processes are ready and worth it, they take over from the first pool."""
        running: dict[Future[Batch], _Pool] = {}
        try:
            while self._to_do or running:
                if processes is not None and self._is_worth_processes() and processes.are_ready():
                    pool = _Pool(processes.submit, 2 * processes.count)
                    processes = None
                while self._to_do and pool.busy < pool.slots:
                    running[pool.submit(self._next_batch(2 * pool.slots))] = pool
                    pool.busy += 1
                for future in wait(running, 0.1, FIRST_COMPLETED).done:
                    running.pop(future).busy -= 1
                    self._add(future.result())
                self._report()
        finally:
            for future in running:
                future.cancel()

    def _is_worth_processes(self) -> bool:
        done = self._finished - (len(self._totals.done) - self._at_first)
        seconds_left = (perf_counter() - self._began) / max(done, 1) * self._left
        return done > 0 and seconds_left > pools.Processes.seconds_to_pay_off()

    def _next_batch(self, parts: int) -> range:
        """They shrink toward the end, so that the workers finish together."""
        size = min(self._largest_batch, math.ceil(self._left / parts))
        if self._runner.job.has_feedback:
            # The first are small, to learn soon how long a replica takes.
            size = min(size, 1 + (self._at_first - self._left) // 4)
        run = self._to_do.popleft()
        if len(run) > size:
            self._to_do.appendleft(run[size:])
        self._left -= len(run[:size])
        return run[:size]

    def _run_here(self, replicas: range, on_progress: Callable[[int, float], None]) -> Batch:
        return self._runner.run(replicas, partial(on_progress, replicas.start))

    def _note_progress_on_thread(self, batch: int, done: float) -> None:
        if self._stop.is_set():
            raise _Stopped
        if self._runner.job.has_feedback and perf_counter() > self._pause_at:
            sleep(_PAUSE)
            self._pause_at = perf_counter() + 10 * _PAUSE
        self._under_way[batch] = done

    def _note_progress(self, batch: int, done: float) -> None:
        self._under_way[batch] = done
        self._report()

    def _add(self, batch: Batch) -> None:
        self._totals.add(batch)
        self._under_way.pop(batch.replicas.start, None)
        self._finished += len(batch.replicas)
        self._report()

    def _report(self) -> None:
        self._bar.show(self._finished + sum(self._under_way.copy().values()))
        self._after_report()
