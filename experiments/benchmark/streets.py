"""Time an hour of each real network here, in SUMO and in its mesoscopic model, on one core."""

import math
import statistics
import tempfile
import warnings
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import trm_stochastic as trm
from trm_stochastic.network import last_network

from experiments import sumo_runs
from experiments.benchmark.per_move import median_seconds
from experiments.form import Form, argument_parser


class Timing(NamedTuple):
    """The seconds for the configured time of one network. Without SUMO, its four are None."""

    replica: float  # in an ensemble
    lone_call: float  # for a scenario that has just been run
    first_call: float  # which also lays out the network
    moves: float  # of a replica
    sumo: float | None = None  # the whole program
    meso: float | None = None
    sumo_loop: float | None = None  # by its own clock, which leaves out loading the network
    meso_loop: float | None = None


def _first_call(scenario: trm.Scenario) -> None:
    last_network.forget()
    trm.simulate(scenario, seed=1)


def _run_sumo(
    configuration: Path, options: Iterable[str], totals: Path, loops: list[float]
) -> None:
    output = "--statistic-output", totals, "--precision", 4
    if not sumo_runs.run("sumo", "-c", configuration, *options, *output):
        raise SystemExit(f"SUMO failed on {configuration}")
    loops.append(float(ElementTree.parse(totals).find("performance").get("clockDuration")))


def measure(configuration: Path, form: Form) -> Timing:
    """Time all in turns, so that they meet the same load of the machine."""
    scenario = trm.import_sumo(configuration).scenario
    moves = trm.simulate(scenario, seed=1).attrs["events"]
    replicas = math.ceil(form.pick(full=1e7, small=1e4) / moves)
    tasks = [
        partial(trm.simulate, scenario, replicas, seed=1, workers=1, progress=False),
        partial(trm.simulate, scenario, seed=1),
        partial(_first_call, scenario),
    ]
    loops: list[list[float]] = []
    with tempfile.TemporaryDirectory() as folder:
        if sumo_runs.program("sumo"):
            for options in ((), sumo_runs.meso_options(configuration)):
                loops.append([])
                totals = Path(folder) / "totals.xml"
                tasks.append(partial(_run_sumo, configuration, options, totals, loops[-1]))
        ensemble, lone_call, first_call, *peers = median_seconds(tasks, form)
    return Timing(
        ensemble / replicas, lone_call, first_call, moves, *peers, *map(statistics.median, loops)
    )


def print_table(timings: dict[str, Timing]) -> None:
    def row(title: str, figures: Iterable[str]) -> None:
        print(f"| {title} | {' | '.join(figures)} |")

    def ratios(title: str, peer: str, own: str) -> None:
        pairs = ((each._asdict()[peer], each._asdict()[f"{peer}_loop"], each) for each in every)
        row(title, (f"{a / getattr(t, own):.0f} ({b / getattr(t, own):.0f})" for a, b, t in pairs))

    every = list(timings.values())
    row("An hour of", timings)
    print("|---|" + "--:|" * len(every))
    row("A replica in an ensemble, ms", (f"{1e3 * each.replica:.2f}" for each in every))
    row("A lone call, the first, ms", (f"{1e3 * each.first_call:.1f}" for each in every))
    row("A lone call, repeated, ms", (f"{1e3 * each.lone_call:.1f}" for each in every))
    row("A move, ns", (f"{1e9 * each.replica / each.moves:.0f}" for each in every))
    if every[0].sumo is None:
        return
    row("SUMO, ms", (f"{1e3 * each.sumo:.0f} ({1e3 * each.sumo_loop:.0f})" for each in every))
    row("Mesoscopic, ms", (f"{1e3 * each.meso:.0f} ({1e3 * each.meso_loop:.0f})" for each in every))
    ratios("SUMO over a replica", "sumo", "replica")
    ratios("Mesoscopic over a replica", "meso", "replica")
    ratios("SUMO over a first call", "sumo", "first_call")
    ratios("SUMO over a repeated call", "sumo", "lone_call")
    print(
        "\nThe figures in brackets leave out the time in which SUMO starts and loads the network."
    )


def main() -> None:
    parser = argument_parser(__doc__)
    sumo_runs.add_data_arguments(parser)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", trm.ScenarioWarning)
    paths = sumo_runs.configurations(arguments.form, arguments.data, arguments.only)
    print_table({path.stem: measure(path, arguments.form) for path in paths})


if __name__ == "__main__":
    main()
