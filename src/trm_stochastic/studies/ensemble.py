"""Run the replicas of a sampler on threads, with a progress bar."""

import os
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from threading import Event, Lock

from rich.console import Console
from rich.progress import Progress

from trm_stochastic.arrays import Records
from trm_stochastic.control.conditions import Changes
from trm_stochastic.results.samples import Samples
from trm_stochastic.stochastic.sampler import Sampler, Worker

_BYTES_FOR_ALL_SUMS = 2 * 10**9
_BATCHES_PER_WORKER = 32


def run_ensemble(
    sampler: Sampler, changes: Changes, workers: int | None, progress: bool | None
) -> Samples:
    console = Console(stderr=True, force_terminal=progress or None)
    shows = (console.is_terminal or console.is_jupyter) if progress is None else progress
    ensemble = _Ensemble(sampler, sampler.prepared(changes), workers or _cores())
    with Progress(console=console, transient=True, auto_refresh=False, disable=not shows) as bar:
        task = bar.add_task("Compiling the kernel (first run only)", total=None)
        bar.refresh()
        ensemble.workers[0].compile()
        bar.update(task, description=f"{ensemble.replicas:,} replicas", total=ensemble.replicas)
        with ThreadPoolExecutor(len(ensemble.workers)) as pool:
            try:
                running = {pool.submit(ensemble.work, n) for n in range(len(ensemble.workers))}
                while running:
                    finished, running = wait(running, timeout=0.1, return_when=FIRST_EXCEPTION)
                    for future in finished:
                        future.result()
                    bar.update(task, completed=ensemble.replicas_done(), refresh=True)
            finally:
                ensemble.stop.set()
    return sampler.samples(ensemble.workers)


class _Ensemble:
    """Hands out batches of replicas to whichever worker is free."""

    def __init__(self, sampler: Sampler, changes: Records, threads: int) -> None:
        self.replicas = len(sampler.readings)
        affordable = _BYTES_FOR_ALL_SUMS // (8 * (sampler.groups + 1) * sampler.counts[0].size)
        threads = max(1, min(threads, self.replicas, affordable, 8 * _cores()))
        self.workers = [Worker(sampler) for _ in range(threads)]
        self.stop = Event()
        self._changes, self._times = changes, sampler.times
        size = max(1, self.replicas // (threads * _BATCHES_PER_WORKER))
        every = range(self.replicas)
        self._batches = (every[first : first + size] for first in every[::size])
        self._lock = Lock()
        self._finished = 0
        self._current: dict[int, range] = {}

    def work(self, number: int) -> None:
        worker = self.workers[number]
        while not self.stop.is_set():
            with self._lock:
                self._finished += len(self._current.pop(number, ()))
                batch = next(self._batches, None)
                if batch is None:
                    return
                self._current[number] = batch
                worker.begin(batch)
            worker.run(self._changes, self._times[-1], self.stop)

    def replicas_done(self) -> float:
        with self._lock:
            done = float(self._finished)
            for number, batch in self._current.items():
                cursor = self.workers[number].cursor
                done += cursor["replica"] - batch[0]
                done += cursor["started"] * cursor["next_record"] / len(self._times)
        return done


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
