"""What `trm optimise` gains: beside a full grid, on an arterial, and in Cologne with SUMO."""

import tempfile
import warnings
from itertools import product
from pathlib import Path
from time import perf_counter
from xml.etree import ElementTree

import numpy as np

import trm_stochastic as trm
from trm_stochastic.common.wording import with_interval
from trm_stochastic.results.intervals import mean_interval

from experiments import sumo_runs
from experiments.figures import print_table
from experiments.form import Form, argument_parser

DEMANDS = [(400, 250), (800, 500), (900, 620)]  # veh/h
TIME_TO_FINISH = 1800
# SUMO delays each departure by up to this many seconds, to stand for another day.
DEPARTURE_SPREAD = 120


def crossing(
    demands: tuple[int, int], greens: tuple[float, float], duration: float
) -> trm.Scenario:
    """Build two one-way streets that cross at a signal."""
    roads = [
        trm.Road(name=name, length=300, entry={"demand": f"{demand} veh/h"})
        for name, demand in zip(("west", "south"), demands, strict=True)
    ]
    roads += [trm.Road(name=name, length=100) for name in ("east", "north")]
    phases = [
        trm.Phase(turns=road.name, green=green) for road, green in zip(roads, greens, strict=False)
    ]
    return trm.Scenario(
        duration=duration,
        warm_up=duration / 6,
        vehicles={},
        roads=roads,
        junction=trm.Junction(name="J", turns=["west -> east", "south -> north"]),
        signal=trm.Signal(junction="J", phases=phases, clearance=5),
    )


def mean_delays(plans: list[trm.Scenario], replicas: int, seed: int) -> np.ndarray:
    """Return them by plan and replica."""
    runs = (trm.simulate(plan, replicas, seed, measures=True) for plan in plans)
    return np.array([run.delay_mean.sel(place="whole network").values for run in runs])


def best_of_grid(form: Form, demands: tuple[int, int], duration: float) -> trm.Scenario:
    """Run every pair of greens, and then the best of them again with more replicas."""
    step = form.pick(full=1, small=25)
    pairs = product(range(5, 81, step), range(5, 61, step))
    plans = [crossing(demands, pair, duration) for pair in pairs if 20 <= sum(pair) <= 140]
    for seed, (replicas, kept) in enumerate(
        form.pick(full=[(4, 300), (40, 20), (400, 1)], small=[(2, 1)])
    ):
        delays = mean_delays(plans, replicas, 1000 + seed).mean(axis=1)
        plans = [plans[number] for number in np.argsort(delays)[:kept]]
    return plans[0]


def greens_of(scenario: trm.Scenario) -> str:
    return " and ".join(f"{phase.green:g}" for phase in scenario.signals[0].phases)


def against_the_grid(form: Form) -> None:
    duration, rows = form.pick(full=3600, small=900), {}
    for demands in form.pick(full=DEMANDS, small=DEMANDS[:1]):
        best, given = best_of_grid(form, demands, duration), crossing(demands, (40, 40), duration)
        options = form.pick(full={}, small={"budget": 0.5, "workers": 1})
        seeds = range(1, form.pick(full=6, small=2))
        found = [trm.optimise(given, seed, **options).scenario for seed in seeds]
        delays = mean_delays([best, *found], form.pick(full=1000, small=2), 2000)
        worst = 1 + delays[1:].mean(axis=1).argmax()
        excess = mean_interval(100 * (delays[worst] - delays[0]) / delays[0].mean())
        cells = greens_of(best), f"{delays[0].mean():.1f}", greens_of(found[worst - 1])
        rows[f"{demands[0]} and {demands[1]}"] = [*cells, with_interval(*excess)]
    columns = ["Best greens, s", "Their delay, s", "Worst search, s", "Its excess, %"]
    print_table("Demands, veh/h", columns, rows)


def sumo_programs(configuration: Path, scenario: trm.Scenario, path: Path) -> Path:
    """Write the network's programs with the greens and offsets of the scenario.

    Each program must start with a green and have one amber after each, as those of Cologne do.
    """
    network = configuration.parent / sumo_runs.setting(configuration, "net-file")
    signals = {signal.junction: signal for signal in scenario.signals}
    programs = ElementTree.Element("additional")
    for program in ElementTree.parse(network).iter("tlLogic"):
        signal, steps = signals[program.get("id")], program.findall("phase")
        greens = [
            step for step in steps if "y" not in step.get("state") and "G" in step.get("state")
        ]
        phases = [phase for phase in signal.phases if phase.turns or phase.permitted]
        for step, phase in zip(greens, phases, strict=True):
            step.set("duration", f"{phase.green:g}")
        if not np.isclose(sum(float(step.get("duration")) for step in steps), signal.cycle):
            raise SystemExit(f"the program {signal.junction} does not map to its phases")
        # SUMO counts an offset from midnight, and the scenario from the start of the run.
        offset = (signal.offset + float(sumo_runs.setting(configuration, "begin"))) % signal.cycle
        program.attrib |= {"programID": "optimised", "offset": f"{offset:g}"}
        programs.append(program)
    ElementTree.ElementTree(programs).write(path)
    return path


def sumo_delay(configuration: Path, seed: int, options: list[object], folder: Path) -> float:
    """Return the mean time lost, with the wait to depart."""
    end, trips = (
        float(sumo_runs.setting(configuration, "end")) + TIME_TO_FINISH,
        folder / "trips.xml",
    )
    arguments = ["-c", configuration, "--end", end, "--seed", seed, "--tripinfo-output", trips]
    if not sumo_runs.run("sumo", *arguments, "--tripinfo-output.write-unfinished", *options):
        raise SystemExit(f"SUMO failed on {configuration}")
    rows = ElementTree.parse(trips).iter("tripinfo")
    return np.mean([float(row.get("timeLoss")) + float(row.get("departDelay")) for row in rows])


def gain_cells(given: np.ndarray, found: np.ndarray) -> list[str]:
    gain = mean_interval(given - found)
    means = [f"{each.mean():.1f}" for each in (given, found)]
    return [*means, with_interval(*gain), with_interval(*gain.times(100 / given.mean()))]


def in_sumo(configuration: Path, scenario: trm.Scenario, seeds: int) -> dict[str, list[str]]:
    rows = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plan = ["-a", sumo_programs(configuration, scenario, folder / "plan.add.xml")]
        shifted = ["--random-depart-offset", DEPARTURE_SPREAD]
        for label, options in (("in SUMO", []), ("in SUMO, with shifted departures", shifted)):
            delays = [
                np.array([sumo_delay(configuration, seed, own, folder) for seed in range(seeds)])
                for own in (options, [*options, *plan])
            ]
            rows[f"{configuration.stem} {label}"] = [*gain_cells(*delays), ""]
    return rows


def on_networks(form: Form, configurations: list[Path]) -> None:
    sources = {"arterial": "arterial"} | {
        path: trm.import_sumo(path).scenario for path in configurations
    }
    options, rows = form.pick(full={}, small={"budget": 0.5, "workers": 1}), {}
    for source, scenario in sources.items():
        began = perf_counter()
        found = trm.optimise(scenario, 1, **options)
        seconds = f"{perf_counter() - began:.0f}"
        delays = mean_delays(
            [each.scenario for each in found.study.alternatives], found.study.replicas, 1
        )
        rows[Path(source).stem] = [*gain_cells(*delays), seconds]
        print(found.summary(), end="\n\n")
        if source == "arterial":
            form.save(found.plot(), "control-green-bands")
        elif sumo_runs.program("sumo"):
            rows |= in_sumo(source, found.scenario, form.pick(full=20, small=2))
    print_table("Mean delay", ["Given, s", "New, s", "Gain, s", "Gain, %", "Time taken, s"], rows)


def main() -> None:
    parser = argument_parser(__doc__)
    sumo_runs.add_data_arguments(parser)
    parser.add_argument("--part", choices=["grid", "networks"], help="run only this part")
    parser.set_defaults(only=["cologne8"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", trm.ScenarioWarning)
    form = arguments.form
    if arguments.part != "grid":
        on_networks(form, sumo_runs.configurations(form, arguments.data, arguments.only))
    if arguments.part != "networks":
        against_the_grid(form)


if __name__ == "__main__":
    main()
