"""Nanoseconds a move, for `exact` and for each peer in a process of its own."""

import math
import multiprocessing
import statistics
import warnings
from collections.abc import Callable
from functools import cache
from multiprocessing.connection import Connection
from time import perf_counter

import numba
import numpy as np

import trm_stochastic as trm

from experiments.benchmark.cases import TALLY_EVERY, Case
from experiments.benchmark.peers import PEERS, CannotRun

ROUNDS = 7
OWN_MOVES, PEER_SECONDS = 3e7, 0.25


def lasting(scenario: trm.Scenario, duration: float) -> trm.Scenario:
    return scenario.replace(duration=duration, record_every=duration)


def own_run(case: Case) -> Callable[[], float]:
    """The whole of `trm.simulate` on one core, set-up included, for some 30 million moves."""
    scenario = lasting(case.scenario, case.scenario.duration)
    replicas = math.ceil(OWN_MOVES / trm.simulate(scenario, seed=1).events)
    if scenario.roads[0].ring:
        longer = 4 if scenario.roads[0].cell_count > 10_000 else 1
        scenario, replicas = lasting(scenario, longer * replicas * scenario.duration), 1

    def run() -> float:
        start = perf_counter()
        moves = trm.simulate(scenario, replicas, seed=1, workers=1).attrs["events"]
        return 1e9 * (perf_counter() - start) / moves

    return run


def _serve(peer: str, case: Case, pipe: Connection) -> None:
    """Answer each request with one timing of the peer, less that of a run of no length."""
    warnings.simplefilter("ignore")
    try:
        run = PEERS[peer](case)
    except CannotRun:
        return
    idle, duration = min(run(1e-9).seconds for _ in range(3)), 1e-3
    while (seconds := run(duration).seconds - idle) < (wanted := max(PEER_SECONDS, 4 * idle)):
        duration *= min(max(1.3 * wanted / max(seconds, 1e-9), 1.5), 10)

    @cache
    def moves_by(time: float) -> float:
        return time and trm.simulate(lasting(case.without_signals, time), 2, seed=1).events / 2

    pipe.send(None)
    while pipe.recv():
        seconds, tally, began = run(duration)
        moves = moves_by(began + duration) - moves_by(began)
        expected = moves / TALLY_EVERY
        if tally is not None and abs(tally - expected) > 0.04 * expected + 6 * math.sqrt(expected):
            raise RuntimeError(f"{peer} runs another model: a tally of {tally}, not {expected}")
        pipe.send(1e9 * (seconds - idle) / moves)


def measure(case: Case, peers: list[str], patience: float) -> dict[str, float]:
    """Medians over rounds in which all take turns. A peer that is not ready in time is left out."""
    own, context, pipes = own_run(case), multiprocessing.get_context("spawn"), {}
    for peer in peers:
        pipe, far_end = context.Pipe()
        process = context.Process(target=_serve, args=(peer, case, far_end), daemon=True)
        process.start()
        far_end.close()
        try:
            if pipe.poll(patience) and pipe.recv() is None:
                pipes[peer] = pipe
                continue
        except EOFError:
            pass
        process.kill()
    times: dict[str, list[float]] = {name: [] for name in ("exact", *pipes)}
    for _ in range(ROUNDS):
        times["exact"].append(own())
        for peer, pipe in pipes.items():
            pipe.send(True)
            times[peer].append(pipe.recv())
    for pipe in pipes.values():
        pipe.send(False)
    return {name: statistics.median(each) for name, each in times.items()}


def floor() -> float:
    """One exponential and one uniform number from NumPy's SFC64, in a compiled loop."""

    @numba.njit
    def draw(generator: np.random.Generator, count: int) -> float:
        total = 0.0
        for _ in range(count):
            total += generator.standard_exponential() + generator.random()
        return total

    generator, times = np.random.Generator(np.random.SFC64(1)), []
    for _ in range(ROUNDS + 1):
        start = perf_counter()
        draw(generator, 10**7)
        times.append(100 * (perf_counter() - start))
    return statistics.median(times[1:])
