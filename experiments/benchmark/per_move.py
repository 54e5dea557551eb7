"""Nanoseconds a move, for `exact` and for each peer in a process of its own."""

import math
import multiprocessing
import statistics
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection
from time import perf_counter

import numba
import numpy as np

import trm_stochastic as trm

from experiments.benchmark.cases import TALLY_EVERY, Case
from experiments.benchmark.peers import PEERS, CannotRun, Run
from experiments.form import Form


def lasting(scenario: trm.Scenario, duration: float) -> trm.Scenario:
    return scenario.replace(duration=duration, record_every=duration)


def own_run(case: Case, form: Form, replicas: int | None = None) -> Callable[[], float]:
    """Return a function that gives the ns a move of `trm.simulate` on one core, with set-up."""
    wanted_moves = form.pick(full=3e7, small=1e5)
    scenario = lasting(case.scenario, case.scenario.duration)
    replicas = replicas or math.ceil(wanted_moves / trm.simulate(scenario, seed=1).events)
    if scenario.roads[0].ring:
        # A ring keeps its traffic, so one long run stands for many short ones.
        longer = 4 if scenario.roads[0].cell_count > 10_000 else 1
        scenario = lasting(scenario, longer * replicas * scenario.duration)
        replicas = 1

    def run() -> float:
        start = perf_counter()
        moves = trm.simulate(scenario, replicas, seed=1, workers=1).attrs["events"]
        return 1e9 * (perf_counter() - start) / moves

    return run


def _long_enough(run: Run, overhead: float, wanted_seconds: float) -> float:
    """Find a duration that keeps the peer busy for this many seconds beyond its overhead."""
    duration = 1e-3
    while True:
        seconds = run(duration).seconds - overhead
        if seconds >= wanted_seconds:
            return duration
        duration *= min(max(1.3 * wanted_seconds / max(seconds, 1e-9), 1.5), 10)


def _serve(peer: str, case: Case, form: Form, pipe: Connection) -> None:
    """Answer each request with one timing of the peer, less that of a run of no length."""
    warnings.simplefilter("ignore")
    try:
        run = PEERS[peer].set_up(case)
    except CannotRun:
        return
    overhead = min(run(1e-9).seconds for _ in range(3))
    duration = _long_enough(run, overhead, max(form.pick(full=0.25, small=0.01), 4 * overhead))

    @cache
    def moves_by(time: float) -> float:
        if time == 0:
            return 0
        return trm.simulate(lasting(case.without_signals, time), replicas=2, seed=1).events / 2

    pipe.send("ready")
    while pipe.recv() == "run":
        seconds, tally, began = run(duration)
        moves = moves_by(began + duration) - moves_by(began)
        expected = moves / TALLY_EVERY
        if tally is not None and abs(tally - expected) > 0.04 * expected + 6 * math.sqrt(expected):
            raise RuntimeError(f"{peer} runs another model: a tally of {tally}, not {expected}")
        pipe.send(1e9 * (seconds - overhead) / moves)


def _started(peer: str, case: Case, form: Form, patience: float) -> Connection | None:
    """Start a peer, and return the pipe to it if it is ready within `patience` seconds."""
    context = multiprocessing.get_context("spawn")
    pipe, far_end = context.Pipe()
    process = context.Process(target=_serve, args=(peer, case, form, far_end), daemon=True)
    process.start()
    far_end.close()
    with suppress(EOFError):  # The peer has given up.
        if pipe.poll(patience) and pipe.recv() == "ready":
            return pipe
    process.kill()
    return None


def measure(case: Case, peers: list[str], form: Form, patience: float) -> dict[str, float]:
    """Return the median ns a move of `exact` and each ready peer, over rounds taken in turns."""
    own = own_run(case, form)
    pipes = {}
    for peer in peers:
        pipe = _started(peer, case, form, patience)
        if pipe is not None:
            pipes[peer] = pipe
    times: dict[str, list[float]] = {name: [] for name in ("exact", *pipes)}
    for _ in range(form.pick(full=7, small=1)):
        times["exact"].append(own())
        for peer, pipe in pipes.items():
            pipe.send("run")
            times[peer].append(pipe.recv())
    for pipe in pipes.values():
        pipe.send("stop")
    return {name: statistics.median(each) for name, each in times.items()}


def two_random_numbers(form: Form) -> float:
    """Return the ns for an exponential and a uniform number of NumPy's SFC64, when compiled."""

    @numba.njit
    def draw(generator: np.random.Generator, count: int) -> float:
        total = 0.0
        for _ in range(count):
            total += generator.standard_exponential() + generator.random()
        return total

    generator = np.random.Generator(np.random.SFC64(1))
    count = form.pick(full=10**7, small=10**5)
    (seconds,) = median_seconds([lambda: draw(generator, count)], form, rounds=7)
    return 1e9 * seconds / count


def median_seconds(tasks: list[Callable[[], object]], form: Form, rounds: int = 5) -> list[float]:
    """Time tasks that take turns, after a round to warm up. The small form has one round in all."""
    warm_up = form.pick(full=1, small=0)
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(warm_up + form.pick(full=rounds, small=1)):
        for task, own in zip(tasks, times, strict=True):
            start = perf_counter()
            task()
            own.append(perf_counter() - start)
    return [statistics.median(each[warm_up:]) for each in times]
