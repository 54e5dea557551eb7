"""Hand out batches to whichever worker is free, and add up what comes back."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial
from itertools import takewhile
from threading import Event
from time import perf_counter

from trm_stochastic.common.errors import warn
from trm_stochastic.network.cost import likely_moves
from trm_stochastic.network.last_network import recalled
from trm_stochastic.results.measures import MEASURES
from trm_stochastic.run.budget import leap_draws
from trm_stochastic.run.ensemble import pools
from trm_stochastic.run.ensemble.batch_runner import BatchRunner
from trm_stochastic.run.ensemble.cluster import connected
from trm_stochastic.run.ensemble.errand import Outcome
from trm_stochastic.run.ensemble.progress import ProgressBar
from trm_stochastic.run.ensemble.resources import Resources, usable_cores
from trm_stochastic.run.ensemble.sender import Sender
from trm_stochastic.solvers.stochastic.batch import Batch, Totals

# A batch is a second or two of work at most, so that little is lost with it.
_MOVES_IN_A_BATCH = 10**8
_MOVES_FOR_A_THREAD = 2 * 10**5
_CONTROLLED_IN_A_BATCH = 8
# A batch takes this many times as long as the check that it has left the controllers' values alone.
_WORK_FOR_A_CHECK = 20
_SECONDS_WORTH_A_WAIT = 0.5
_SECONDS_BETWEEN_REPORTS = 0.1
_BYTES_IN_A_BATCH = 2**24
_BYTES_FOR_ALL_SUMS = 2 * 10**9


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
        self._began = perf_counter()
        self._seconds_to_check = 0.0
        job, sampler, network = runner.job, runner.sampler, runner.network
        tolerance = job.leap_tolerance
        if tolerance is None:
            moves = recalled(likely_moves, network)
        else:
            moves = 4 * leap_draws(network, tolerance)
        self._field = len(sampler.times) * network.road_cells
        self._work = moves + self._field / 8 + 100
        values = len(sampler.times) * network.gauges.width
        if sampler.survey_plan is not None:
            self._work += len(sampler.survey_plan.times) * network.cell_count
            values += len(sampler.survey_plan.book.places) * len(MEASURES)
        if job.keep.counts:
            values += self._field
        most = min(_MOVES_IN_A_BATCH / self._work, _BYTES_IN_A_BATCH / (8 * values))
        self._largest_batch = max(1, int(most))

    def run(self, resources: Resources, stack: ExitStack) -> None:
        if resources.executor is not None:
            self._run_remotely(
                stack.enter_context(connected(resources.executor)), resources.workers
            )
        if not self._to_do:
            return
        job, workers = self._runner.job, self._worker_count(resources.workers)
        if workers == 1 or (job.has_feedback and resources.executor is not None):
            while self._to_do:
                self._run_next_here()
        elif job.has_feedback:
            self._run_with_processes(workers)
        else:
            self._run_on_threads(workers)

    def _run_on_threads(self, count: int) -> None:
        running: set[Future[Batch]] = set()
        with ThreadPoolExecutor(count) as threads:
            try:
                while self._to_do or running:
                    while self._to_do and len(running) < count:
                        replicas = self._next_batch(2 * count)
                        running.add(threads.submit(self._run_here, replicas, self._note_on_thread))
                    done, running = wait(running, _SECONDS_BETWEEN_REPORTS, FIRST_COMPLETED)
                    for future in done:
                        self._add(future.result())
                    self._report()
            finally:
                self._stop.set()

    def _run_with_processes(self, count: int) -> None:
        """SimPy holds Python's lock, so the replicas run here until processes are worth it."""
        sender = Sender(self._runner.job, is_local=True)
        self._seconds_to_check = sender.seconds_to_check
        self._began = perf_counter()
        with pools.Processes(sender, count) as processes:
            while self._to_do:
                self._run_next_here()
                if not self._is_worth_processes():
                    continue
                is_ready = processes.are_ready()
                if not is_ready and self._seconds_a_replica() > _SECONDS_WORTH_A_WAIT:
                    is_ready = processes.come_up()
                if is_ready:
                    self._share_out(sender, processes, 2 * processes.count)

    def _run_remotely(self, executor: Executor, workers: int | None) -> None:
        """It leaves the replicas that cannot run there."""
        sender = Sender(self._runner.job, is_local=False)
        self._seconds_to_check = sender.seconds_to_check
        if not sender.is_ready():
            sender.require_picklable()
        remote: pools.Remote[range, Outcome] = pools.Remote(sender.task, executor)
        while self._to_do and sender.obstacle is None:
            if sender.is_ready():
                self._share_out(sender, remote, 2 * (workers or remote.count))
            elif sender.obstacle is None:
                self._run_next_here()
        if self._to_do:
            what = "a controller or a flux cannot run on the workers"
            warn([f"executor: the run goes on in this process, since {what}: {sender.obstacle}"])

    def _share_out(
        self, sender: Sender, pool: pools.Remote[range, Outcome] | pools.Processes, slots: int
    ) -> None:
        """Until all is done, or until a batch has had to run here."""
        running: dict[Future[Outcome], range] = {}
        try:
            while self._to_do or running:
                under_way = [future for future in running if not future.done()]
                while self._to_do and len(under_way) < slots and len(running) < 2 * slots:
                    replicas = self._next_batch(2 * slots)
                    under_way.append(pool.submit(replicas))
                    running[under_way[-1]] = replicas
                if not self._finished_among(running):
                    wait(under_way, _SECONDS_BETWEEN_REPORTS, FIRST_COMPLETED)
                for future in self._finished_among(running):
                    replicas, outcome = running.pop(future), pool.outcome(future)
                    batch = sender.accepted(outcome)
                    if batch is None:
                        if outcome.is_from_home:
                            wait(running)
                            sender.undo_draws()
                        self._take_back(running)
                        # An exception is thus raised here, with all that pickling would lose.
                        self._add(self._run_here(replicas, self._note_progress))
                        sender.rejected(outcome)
                        return
                    self._add(batch)
                self._report()
                pool.check()
        finally:
            self._take_back(running)

    def _finished_among(self, running: Iterable[Future[Outcome]]) -> list[Future[Outcome]]:
        """A controller's batch counts only after all before it, any of which might change it."""
        choose = takewhile if self._runner.job.controllers else filter
        return list(choose(lambda future: future.done(), running))

    def _take_back(self, running: dict[Future[Outcome], range]) -> None:
        while running:
            future, replicas = running.popitem()
            future.cancel()
            self._to_do.appendleft(replicas)
            self._left += len(replicas)

    def _worker_count(self, asked: int | None) -> int:
        if self._left == 1:
            return 1
        cores = usable_cores()
        if asked is None:
            asked = cores
            if not self._runner.job.has_feedback:
                asked = min(cores, math.ceil(self._left * self._work / _MOVES_FOR_A_THREAD))
        affordable = _BYTES_FOR_ALL_SUMS // (32 * self._field)
        return max(1, min(asked, self._left, affordable, 8 * cores))

    def _is_worth_processes(self) -> bool:
        overhead = pools.Processes.seconds_to_pay_off() + _WORK_FOR_A_CHECK * self._seconds_to_check
        return self._seconds_a_replica() * self._left > overhead

    def _seconds_a_replica(self) -> float:
        done = self._finished - (len(self._totals.done) - self._at_first)
        return (perf_counter() - self._began) / max(done, 1)

    def _next_batch(self, parts: int) -> range:
        """They shrink toward the end, so that the workers finish together."""
        size = min(self._largest_batch, math.ceil(self._left / parts))
        if self._runner.job.has_feedback:
            worth_a_check = _WORK_FOR_A_CHECK * self._seconds_to_check / self._seconds_a_replica()
            size = min(size, max(_CONTROLLED_IN_A_BATCH, int(worth_a_check)))
            # The first are small, to learn soon how long a replica takes.
            size = min(size, 1 + (self._at_first - self._left) // 4)
        run = self._to_do.popleft()
        if len(run) > size:
            self._to_do.appendleft(run[size:])
        self._left -= len(run[:size])
        return run[:size]

    def _run_here(self, replicas: range, on_progress: Callable[[int, float], None]) -> Batch:
        return self._runner.run(replicas, partial(on_progress, replicas.start))

    def _run_next_here(self) -> None:
        self._add(self._run_here(self._next_batch(1), self._note_progress))

    def _note_on_thread(self, batch: int, done: float) -> None:
        if self._stop.is_set():
            raise _Stopped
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
