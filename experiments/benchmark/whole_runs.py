"""What whole runs cost: ensembles, workers, controllers, tracking, memory and the other methods."""

import os
import statistics
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from time import perf_counter

import trm_stochastic as trm

from experiments.benchmark import cases
from experiments.benchmark.per_move import lasting, own_run

Row = tuple[str, str]
STREET = {"diagram": "triangular", "free_speed": "50 km/h", "capacity": "1800 veh/h"}


def in_turns(*tasks: Callable[[], object], rounds: int = 5) -> list[float]:
    """The median seconds of each, after one round to warm up."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds + 1):
        for task, own in zip(tasks, times, strict=True):
            start = perf_counter()
            task()
            own.append(perf_counter() - start)
    return [statistics.median(each[1:]) for each in times]


def beside_uxsim() -> Iterator[Row]:
    import uxsim

    warnings.simplefilter("ignore")  # which importing it undoes

    def corridor() -> trm.Scenario:
        road = trm.Road(
            name="main", length=5000, cells=100, jam_density=0.2, entry={"demand": 0.2}, **STREET
        )
        lights = [
            trm.Light(name=n, road="main", at=500 * n, green=40, red=20) for n in range(1, 10)
        ]
        return trm.Scenario(duration=3600, road=road, lights=lights)

    def theirs() -> None:
        quiet = {"print_mode": 0, "save_mode": 0, "show_mode": 0}
        world = uxsim.World(name="", deltan=1, tmax=3600, random_seed=1, cpp=True, **quiet)
        for n in range(11):
            world.addNode(str(n), 500 * n, 0, signal=[40, 20] if 0 < n < 10 else [0])
        for n in range(10):
            street = {"length": 500, "free_flow_speed": 50 / 3.6, "jam_density": 0.2}
            world.addLink(f"to {n + 1}", str(n), str(n + 1), signal_group=[0], **street)
        world.adddemand("0", "10", 0, 3600, 0.2)
        world.exec_simulation()

    peer, many, one = in_turns(
        theirs,
        lambda: trm.simulate(corridor(), 100, 1, workers=1),
        lambda: trm.simulate(corridor(), 1, 1),
        rounds=9,
    )
    yield "The nine-light corridor in UXsim's C++ engine", f"{1e3 * peer:.0f} ms"
    yield "… as one of 100 replicas", f"{10 * many:.1f} ms, {100 * peer / many:.0f} times less"
    yield "… as a call for one replica", f"{1e3 * one:.1f} ms, {peer / one:.0f} times less"


def with_size() -> Iterator[Row]:
    small, large = (own_run(cases.ring(cells, 30, "mass action")) for cells in (1000, 100_000))
    ratio = statistics.median(large() / small() for _ in range(5))
    yield "A move on 100,000 cells, against 1,000", f"{ratio:.1f} times"
    short = {"duration": "20 s", "record_every": "2 s", "road.ring.initial_density": "45 veh/km"}
    million = short | {"road.ring.length": "40000 km"}
    yield "Peak memory for a million cells and 11 records", f"{_megabytes(million, 1):.0f} MB"
    few, many = (_megabytes(short, n) for n in (10**4, 10**5))
    kept = 9 * 10**4 * 11 * 7 * 8 / 1e6
    figure = f"{few:.0f} and {many:.0f} MB; the added outputs are {kept:.0f} MB"
    yield "Peak memory for 10,000 and 100,000 replicas", figure


def _megabytes(keys: dict[str, str], replicas: int) -> float:
    # Linux keeps getrusage's peak across exec, so it would show this process's.
    peak = "print(next(l for l in open('/proc/self/status') if 'VmHWM' in l).split()[1])"
    run = f"trm.simulate(trm.load('ring', {keys}), {replicas}, 1)"
    code = f"import trm_stochastic as trm; {run}; {peak}"
    return int(subprocess.check_output([sys.executable, "-c", code])) * 1024 / 1e6


def with_many_replicas() -> Iterator[Row]:
    road = trm.Road(name="main", length=200, cells=5, free_speed=14, jam_density=0.15)
    scenario = trm.Scenario(duration=10, record_every=1, road=road)
    (seconds,) = in_turns(lambda: trm.simulate(scenario, 10**5, 1, workers=1))
    yield "Each of 100,000 replicas of an empty road, kernel included", f"{10 * seconds:.1f} µs"


def _intersection(*controllers: trm.Controller) -> trm.Scenario:
    return trm.load("intersection", {"duration": "1 h", "record_every": "10 s"}).replace(
        controllers=controllers
    )


def with_two_workers() -> Iterator[Row]:
    actuated = _intersection(trm.Controller(kind="actuated", signal="centre"))
    for name, scenario, replicas in (
        ("a fixed plan", _intersection(), 100),
        ("actuated control", actuated, 60),
    ):
        one, two = in_turns(
            *(lambda w=w, s=scenario, r=replicas: trm.simulate(s, r, 1, workers=w) for w in (1, 2)),
            rounds=3,
        )
        yield f"An hour of `intersection` under {name}", f"{one / replicas:.3f} s a replica"
        yield "… two workers against one", f"{one / two:.2f} times as fast"


def with_tracking() -> Iterator[Row]:
    for name in ("intersection", "traffic-light"):
        scenario = trm.load(name)
        options = ({}, {"trips": True}, {"measures": True})
        plain, *others = in_turns(
            *(lambda o=o, s=scenario: trm.simulate(s, 20, 1, workers=1, **o) for o in options)
        )
        yield (
            f"`{name}` with trips; with measures",
            "; ".join(f"{t / plain:.2f}" for t in others) + " times the cost",
        )


def without_cliffs() -> Iterator[Row]:
    def road(name: str, **keys: object) -> trm.Road:
        usual = {"length": 50_000, "cells": 1000, "free_speed": 15, "jam_density": 0.4}
        return trm.Road(name=name, **usual | keys)

    queue = road("a", initial_density=[{"from": 0, "to": 25_000, "density": 0.4}])
    red = trm.Light(name="red", road="a", at=40_000, green=60, red=3540)
    slow = road("b", ring=True, initial_density=0.12, free_speed=15e-6)
    for name, parts in {
        "A queue released into an empty road": {"road": queue},
        "Red for 59 minutes in 60": {"road": road("a", entry={"demand": 0.5}), "light": red},
        "Two roads with rates a million-fold apart": {
            "roads": [road("a", initial_density=0.12, entry={"density": 0.12}), slow]
        },
    }.items():
        run = own_run(cases.Case(name, trm.Scenario(duration=14_400, **parts)))
        yield name, f"{statistics.median(run() for _ in range(3)):.0f} ns a move"


def other_methods() -> Iterator[Row]:
    scenario = lasting(trm.load("ring", {"scale": 10_000}), 120)
    exact, leap = in_turns(
        *(lambda m=m: trm.simulate(scenario, 4, 1, method=m, workers=1) for m in ("exact", "leap")),
        rounds=2,
    )
    yield "`leap` against `exact` on `ring` at scale 10,000", f"{exact / leap:.0f} times as fast"
    keys = {"road.main.cells": 500, "light.crossing.green": "40 s", "light.crossing.red": "20 s"}
    light = trm.load("traffic-light", keys | {"scale": 100})
    (seconds,) = in_turns(lambda: trm.simulate(light, method="linear-noise"), rounds=1)
    yield "`linear-noise` on 500 cells over ten cycles", f"{seconds:.1f} s"


def waiting_times() -> Iterator[Row]:
    def trm_command(*arguments: str, **environment: str) -> None:
        command = [sys.executable, "-m", "trm_stochastic", *arguments]
        subprocess.run(
            command, check=True, capture_output=True, cwd=folder, env=os.environ | environment
        )

    with tempfile.TemporaryDirectory() as folder:
        lines = ["--help", "run ring --out ring.nc", "compare traffic-light --out demo"]
        times = in_turns(
            *(lambda line=line: trm_command(*line.split()) for line in lines), rounds=3
        )
        yield from ((f"`trm {line}`", f"{t:.1f} s") for line, t in zip(lines, times, strict=True))
        start = perf_counter()
        trm_command(*lines[1].split(), NUMBA_CACHE_DIR=folder)
        yield "Compiling the sampler, once", f"{perf_counter() - start - times[1]:.0f} s"


PARTS = (
    beside_uxsim,
    with_size,
    with_many_replicas,
    with_two_workers,
    with_tracking,
    without_cliffs,
    other_methods,
    waiting_times,
)
