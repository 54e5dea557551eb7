"""Time the steps of `trm.gym.SignalEnv` beside a loop over libsumo, on a network with one signal.

Both run the configured time in steps of 5 s, for the same actions. The loop over libsumo is spared
all of an environment's logic: it is handed the instants at which our signal switched.
"""

import statistics
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

import trm_stochastic as trm
from trm_stochastic.gym.phasing import phasing_of

from experiments import sumo_runs
from experiments.figures import print_table
from experiments.form import Form, argument_parser

INTERVAL = 5.0
SUMO_OPTIONS = ("--no-warnings", "--no-step-log", "--xml-validation", "never")


class Change(NamedTuple):
    begins: float
    green_from: float
    ending: int
    following: int


class Run(NamedTuple):
    """Of one episode, in CPU seconds."""

    reset: float
    steps: float
    exited: float


def action_sequences(signal: trm.Signal, steps: int) -> dict[str, list[int]]:
    """The planned cycle, to the nearest step, and what an agent does before it has learnt."""
    one_cycle = []
    for number, (phase, clearance) in enumerate(zip(signal.phases, signal.clearances, strict=True)):
        one_cycle += [number] * round((phase.green + clearance) / INTERVAL)
    # A change is chosen a clearance before its green, and the first green needs none.
    planned = list(islice(cycle(one_cycle), 1, steps + 1))
    random = np.random.default_rng(1).integers(len(signal.phases), size=steps).tolist()
    return {"the planned cycle": planned, "random actions": random}


def changes_under(env: trm.gym.SignalEnv, actions: list[int]) -> list[Change]:
    known = phasing_of(env.scenario.signals[0], None, None, None).changes
    env.reset(seed=1)
    changes = []
    for action in actions:
        before = env.view.phase
        info = env.step(action)[-1]
        if env.view.phase != before:
            green_from = info["time"] - env.view.green_time
            begins = green_from - known[before][env.view.phase].seconds
            changes.append(Change(begins, green_from, before, env.view.phase))
    return changes


def run_here(env: trm.gym.SignalEnv, actions: list[int], seed: int) -> Run:
    start = time.process_time()
    env.reset(seed=seed)
    ready = time.process_time()
    for action in actions:
        info = env.step(action)[-1]
    return Run(ready - start, time.process_time() - ready, info["totals"]["exited"])


def sumo_states(greens: list[str], changes: list[Change]) -> dict[int, list[tuple[float, str]]]:
    """By step, the times and the states that SUMO's signal is to take."""
    by_step = defaultdict(list, {0: [(0.0, greens[0])]})
    for begins, green_from, ending, following in changes:
        pairs = zip(greens[ending], greens[following], strict=True)
        amber = "".join("y" if one in "Gg" and other == "r" else one for one, other in pairs)
        for instant, state in ((begins, amber), (green_from, greens[following])):
            by_step[int(instant // INTERVAL)].append((instant, state))
    return by_step


def run_libsumo(
    configuration: Path, phases: int, steps: int, changes: list[Change], seed: int
) -> Run:
    import libsumo

    start = time.process_time()
    libsumo.start(["sumo", "-c", str(configuration), "--seed", str(seed), *SUMO_OPTIONS])
    reset = time.process_time() - start
    lights, lane, simulation = libsumo.trafficlight, libsumo.lane, libsumo.simulation
    (signal,) = lights.getIDList()
    greens = [p.state for p in lights.getAllProgramLogics(signal)[0].phases if "y" not in p.state]
    if len(greens) != phases:
        raise SystemExit(f"SUMO's program has {len(greens)} greens, but the import has {phases}")
    links = [link for own in lights.getControlledLinks(signal) for link in own]
    lanes_in, lanes_out = (sorted({link[end] for link in links}) for end in (0, 1))
    states, origin, exited = sumo_states(greens, changes), simulation.getTime(), 0

    ready = time.process_time()
    for step in range(steps):
        for instant, state in states.get(step, ()):
            if instant > step * INTERVAL:
                libsumo.simulationStep(origin + instant)
                exited += simulation.getArrivedNumber()
            lights.setRedYellowGreenState(signal, state)
        libsumo.simulationStep(origin + (step + 1) * INTERVAL)
        exited += simulation.getArrivedNumber()
        readings = [lane.getLastStepVehicleNumber(each) for each in lanes_in]
        readings += [lane.getLastStepHaltingNumber(each) for each in lanes_in]
        readings += [lane.getLastStepOccupancy(each) for each in lanes_out]
        np.array(readings, np.float32)
    spent = time.process_time() - ready
    libsumo.close()
    return Run(reset, spent, exited)


def in_turns(tasks: list[Callable[[int], Run]], form: Form) -> list[list[Run]]:
    """Each round has a seed of its own. The first only warms up."""
    rounds = [[task(seed) for task in tasks] for seed in range(form.pick(full=22, small=2))]
    return [list(runs) for runs in zip(*rounds[1:], strict=True)]


def several(task: Callable[[int], Run], seed: int) -> Run:
    """The mean of ten episodes, since one is too short to time well."""
    return Run(*np.mean([task(10 * seed + number) for number in range(10)], axis=0))


def column(configuration: Path, env: trm.gym.SignalEnv, actions: list[int], form: Form) -> dict:
    steps, changes = len(actions), changes_under(env, actions)
    tasks = {"here": partial(several, partial(run_here, env, actions))}
    if find_spec("libsumo"):
        tasks["libsumo"] = partial(run_libsumo, configuration, len(env.phases), steps, changes)
    runs = dict(zip(tasks, in_turns(list(tasks.values()), form), strict=True))
    cells = {"Changes of phase": f"{len(changes)} in {steps} steps"}
    for name, own in runs.items():
        typical = Run(*np.median(own, axis=0))
        cells[f"A step, {name}, µs"] = f"{1e6 * typical.steps / steps:.1f}"
        cells[f"A reset, {name}, ms"] = f"{1e3 * typical.reset:.2f}"
        cells[f"Trips that end, {name}"] = f"{typical.exited:,.0f}"
    if "libsumo" in runs:
        pairs = list(zip(runs["libsumo"], runs["here"], strict=True))
        for title, ratios in (
            ("without resets", [peer.steps / own.steps for peer, own in pairs]),
            ("with resets", [(p.steps + p.reset) / (own.steps + own.reset) for p, own in pairs]),
        ):
            figure = f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})"
            cells[f"Times as many steps a second, {title}"] = figure
    return cells


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("sumocfg", nargs="?", type=Path, help="such as that of cologne1")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", trm.ScenarioWarning)
    form, configuration = arguments.form, arguments.sumocfg
    if form.small_folder is not None:
        (configuration,) = sumo_runs.configurations(form, None, [])
    elif configuration is None or not find_spec("libsumo"):
        raise SystemExit("this needs a .sumocfg file, and libsumo from the extra benchmark")
    scenario = trm.import_sumo(configuration).scenario
    env = trm.gym.SignalEnv(scenario, interval=INTERVAL)
    sequences = action_sequences(scenario.signals[0], round(scenario.duration / INTERVAL))
    columns = [column(configuration, env, actions, form) for actions in sequences.values()]
    rows = {title: [cells[title] for cells in columns] for title in columns[0]}
    print_table(f"{configuration.stem}, under", list(sequences), rows)


if __name__ == "__main__":
    main()
