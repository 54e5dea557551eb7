"""What whole runs cost: ensembles, workers, controllers, tracking, memory and the other methods."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter

import trm_stochastic as trm

from experiments.benchmark import cases
from experiments.benchmark.per_move import lasting, median_seconds, own_run
from experiments.form import Form

Row = tuple[str, str]
STREET = {"diagram": "triangular", "free_speed": "50 km/h", "capacity": "1800 veh/h"}


def _own_corridor(replicas: int, workers: int | None = None, title: str | None = None) -> None:
    road = trm.Road(
        name="main", length=5000, cells=100, jam_density=0.2, entry={"demand": 0.2}, **STREET
    )
    lights = [trm.Light(name=n, road="main", at=500 * n, green=40, red=20) for n in range(1, 10)]
    scenario = trm.Scenario(duration=3600, road=road, lights=lights, title=title)
    trm.simulate(scenario, replicas, seed=1, workers=workers)


def _uxsim_corridor() -> None:
    import uxsim

    quiet = {"print_mode": 0, "save_mode": 0, "show_mode": 0}
    world = uxsim.World(name="", deltan=1, tmax=3600, random_seed=1, cpp=True, **quiet)
    for n in range(11):
        world.addNode(str(n), 500 * n, 0, signal=[40, 20] if 0 < n < 10 else [0])
    street = {"length": 500, "free_flow_speed": 50 / 3.6, "jam_density": 0.2}
    for n in range(10):
        world.addLink(f"to {n + 1}", str(n), str(n + 1), signal_group=[0], **street)
    world.adddemand("0", "10", t_start=0, t_end=3600, flow=0.2)
    world.exec_simulation()
    warnings.simplefilter("ignore")  # UXsim switches the warnings on again.


def beside_uxsim(form: Form) -> Iterator[Row]:
    title = "The nine-light corridor in UXsim's C++ engine"
    if find_spec("uxsim") is None:
        yield title, "not installed"
        return
    # The title makes it another scenario, so the first of these calls finds no network kept.
    lone_call = partial(_own_corridor, replicas=1, title="alone")
    tasks = [_uxsim_corridor, partial(_own_corridor, replicas=100, workers=1), lone_call, lone_call]
    peer, many, first, repeated = median_seconds(tasks, form, rounds=9)
    yield title, f"{1e3 * peer:.0f} ms"
    for what, own in (
        ("one of 100 replicas", many / 100),
        ("a first call for one replica", first),
        ("a repeated call for one replica", repeated),
    ):
        yield f"… as {what}", f"{1e3 * own:.1f} ms, {peer / own:.0f} times less"


def with_junctions(form: Form, network: cases.Case) -> Iterator[Row]:
    ring = own_run(cases.ring(1000, 30, "mass action"), form)
    runs = {"": own_run(network, form), ", in a call for one replica": own_run(network, form, 1)}
    for how, run in runs.items():
        times = [(run(), ring()) for _ in range(form.pick(full=5, small=1))]
        cost = statistics.median(own for own, _ in times)
        ratio = statistics.median(own / on_ring for own, on_ring in times)
        yield f"A move on {network.name}{how}", f"{cost:.0f} ns, {ratio:.1f} times the ring's"


def beside_another_version(form: Form, clone: Path) -> Iterator[Row]:
    """Time the 1,000-cell ring in turns, in a process for each of the two clones."""
    code = (
        "import sys\n"
        "from experiments.benchmark import cases, per_move\n"
        "from experiments.form import Form\n"
        "run = per_move.own_run(cases.ring(1000, 30, 'mass action'), Form())\n"
        "for _ in sys.stdin: print(run(), flush=True)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}

    def timed(process: subprocess.Popen) -> float:
        process.stdin.write("\n")
        return float(process.stdout.readline())

    with (
        subprocess.Popen([sys.executable, "-c", code], **pipes) as own,
        subprocess.Popen([sys.executable, "-c", code], cwd=clone, **pipes) as other,
    ):
        ratios = [timed(own) / timed(other) for _ in range(form.pick(full=15, small=1))]
    figure = f"{statistics.median(ratios):.2f} times the cost"
    yield f"A move on the 1,000-cell ring, against that in {clone}", figure


def with_size(form: Form) -> Iterator[Row]:
    cells = form.pick(full=100_000, small=2000)
    short_ring = own_run(cases.ring(1000, 30, "mass action"), form)
    long_ring = own_run(cases.ring(cells, 30, "mass action"), form)
    ratio = statistics.median(long_ring() / short_ring() for _ in range(5))
    yield f"A move on {cells:,} cells, against 1,000", f"{ratio:.1f} times"


def peak_memory(form: Form) -> Iterator[Row]:
    short = {"duration": "20 s", "record_every": "2 s", "road.ring.initial_density": "45 veh/km"}
    cells, length = form.pick(full=("a million", "40000 km"), small=("1,000", "40 km"))
    peak = _megabytes(short | {"road.ring.length": length}, replicas=1)
    yield f"Peak memory for {cells} cells and 11 records", f"{peak:.0f} MB"

    few = form.pick(full=10_000, small=100)
    many = 10 * few
    peaks = f"{_megabytes(short, few):.0f} and {_megabytes(short, many):.0f} MB"
    added = (many - few) * 11 * 7 * 8 / 1e6  # 11 records of 7 numbers of 8 bytes
    figure = f"{peaks}; the added outputs are {added:.0f} MB"
    yield f"Peak memory for {few:,} and {many:,} replicas", figure


def _megabytes(keys: dict[str, str], replicas: int) -> float:
    """Return the peak memory of a new process that runs the example `ring` with these keys."""
    # Linux keeps getrusage's peak across exec, so it would show this process's.
    code = (
        "import trm_stochastic as trm\n"
        f"trm.simulate(trm.load('ring', {keys}), {replicas}, seed=1)\n"
        "print(open('/proc/self/status').read())"
    )
    status = subprocess.check_output([sys.executable, "-c", code], text=True)
    kibibytes = re.search(r"VmHWM:\s*(\d+)", status)[1]
    return int(kibibytes) * 1024 / 1e6


def with_many_replicas(form: Form) -> Iterator[Row]:
    replicas = form.pick(full=100_000, small=1000)
    road = trm.Road(name="main", length=200, cells=5, free_speed=14, jam_density=0.15)
    scenario = trm.Scenario(duration=10, record_every=1, road=road)
    (seconds,) = median_seconds([lambda: trm.simulate(scenario, replicas, seed=1, workers=1)], form)
    figure = f"{1e6 * seconds / replicas:.1f} µs"
    yield f"Each of {replicas:,} replicas of an empty road, kernel included", figure


def with_two_workers(form: Form) -> Iterator[Row]:
    fixed = trm.load("intersection", {"duration": "1 h", "record_every": "10 s"})
    actuated = fixed.replace(controllers=[trm.Controller(kind="actuated", signal="centre")])
    for name, scenario, replicas in (
        ("a fixed plan", fixed, form.pick(full=100, small=2)),
        ("actuated control", actuated, form.pick(full=60, small=2)),
    ):
        run = partial(trm.simulate, scenario, replicas, seed=1)
        tasks = [partial(run, workers=1), partial(run, workers=2)]
        one, two = median_seconds(tasks, form, rounds=3)
        yield f"An hour of `intersection` under {name}", f"{one / replicas:.3f} s a replica"
        yield "… two workers against one", f"{one / two:.2f} times as fast"


def with_whole_vehicles(form: Form) -> Iterator[Row]:
    replicas = form.pick(full=1000, small=2)
    run = partial(trm.simulate, "crossroads", replicas, seed=1, workers=1)
    as_plain_chain = partial(trm.simulate, "intersection", replicas // 10 + 1, seed=1, workers=1)
    tasks = [run, partial(run, workers=2), partial(run, measures=True), partial(run, trips=True)]
    tasks.append(partial(as_plain_chain, overrides={"duration": "1 h", "record_every": "5 s"}))
    one, two, measures, trips, plain = median_seconds(tasks, form, rounds=3)
    figure = f"{1e3 * one / replicas:.1f} ms a replica, {1e9 * one / run().events:.0f} ns a move"
    yield "An hour of `crossroads`, in an ensemble on one core", figure
    yield "… on two cores", f"{1e3 * two / replicas:.1f} ms a replica"
    yield "… with trips; with measures", f"{trips / one:.2f}; {measures / one:.2f} times the cost"
    ratio = plain / (replicas // 10 + 1) / (one / replicas)
    yield "… against an hour of `intersection` at scale 16", f"{ratio:.0f} times less"


def with_tracking(form: Form) -> Iterator[Row]:
    replicas = form.pick(full=20, small=1)
    for name in ("intersection", "traffic-light"):
        run = partial(trm.simulate, trm.load(name), replicas, seed=1, workers=1)
        tasks = [run, partial(run, trips=True), partial(run, measures=True)]
        plain, trips, measures = median_seconds(tasks, form)
        figure = f"{trips / plain:.2f}; {measures / plain:.2f} times the cost"
        yield f"`{name}` with trips; with measures", figure


def with_uneven_rates(form: Form) -> Iterator[Row]:
    """Time the cases in which a sampler that thins could waste most of its trials."""

    def road(name: str, **keys: object) -> trm.Road:
        usual = {"length": 50_000, "cells": 1000, "free_speed": 15, "jam_density": 0.4}
        return trm.Road(name=name, **usual | keys)

    duration = form.pick(full=14_400, small=120)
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
        run = own_run(cases.Case(name, trm.Scenario(duration=duration, **parts)), form)
        yield name, f"{statistics.median(run() for _ in range(3)):.0f} ns a move"


def other_methods(form: Form) -> Iterator[Row]:
    scenario = lasting(trm.load("ring", {"scale": 10_000}), form.pick(full=120, small=1))
    run = partial(trm.simulate, scenario, replicas=4, seed=1, workers=1)
    tasks = [partial(run, method="exact"), partial(run, method="leap")]
    exact, leap = median_seconds(tasks, form, rounds=2)
    yield "`leap` against `exact` on `ring` at scale 10,000", f"{exact / leap:.0f} times as fast"

    cells = form.pick(full=500, small=20)
    plan = {"light.crossing.green": "40 s", "light.crossing.red": "20 s"}
    light = trm.load("traffic-light", {"road.main.cells": cells, "scale": 100, **plan})
    (seconds,) = median_seconds(
        [lambda: trm.simulate(light, method="linear-noise")], form, rounds=1
    )
    yield f"`linear-noise` on {cells} cells over ten cycles", f"{seconds:.1f} s"


def _run_command(line: str, folder: str, **environment: str) -> None:
    command = [sys.executable, "-m", "trm_stochastic", *line.split()]
    subprocess.run(
        command, check=True, capture_output=True, cwd=folder, env=os.environ | environment
    )


def waiting_times(form: Form) -> Iterator[Row]:
    run = "run ring --out ring.nc"
    compared = form.pick(full="traffic-light", small="ring --replicas 4")
    lines = ["--help", run, f"compare {compared} --out demo"]
    with tempfile.TemporaryDirectory() as folder:
        tasks = [partial(_run_command, line, folder) for line in lines]
        times = dict(zip(lines, median_seconds(tasks, form, rounds=3), strict=True))
        for line, seconds in times.items():
            yield f"`trm {line}`", f"{seconds:.1f} s"
        start = perf_counter()
        _run_command(run, folder, NUMBA_CACHE_DIR=folder)
        yield "Compiling the sampler, once", f"{perf_counter() - start - times[run]:.0f} s"


FURTHER_PARTS = (
    with_size,
    peak_memory,
    with_many_replicas,
    with_two_workers,
    with_whole_vehicles,
    with_tracking,
    with_uneven_rates,
    other_methods,
    waiting_times,
)
