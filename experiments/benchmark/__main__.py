"""Time this package beside its peers, in one run. Needs Linux and the extra `benchmark`."""

import platform
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from experiments.benchmark import cases, per_move, whole_runs
from experiments.benchmark.peers import PEERS
from experiments.form import Form, argument_parser


def other_cases(form: Form, lima: Path | None) -> Iterator[tuple[cases.Case, list[str]]]:
    """Yield each case with the peers to try. Most take minutes to set up a large model."""
    quick = ["COPASI", "rebop"]
    cells = form.pick(full=1000, small=50)
    for percent in form.pick(full=(2, 95), small=(95,)):
        yield cases.ring(cells, percent, "mass action"), quick
    for percent in form.pick(full=(2, 30, 95), small=(2,)):
        yield cases.ring(cells, percent, "Godunov"), quick
    yield cases.ring(form.pick(full=100, small=10), 30, "Godunov"), list(PEERS)
    yield cases.papers_light(), quick
    yield cases.grid(form.pick(full=5, small=1)), ["COPASI"]
    if lima is not None:
        yield cases.lima(lima), ["COPASI"]


def timed_row(case: cases.Case, peers: list[str], form: Form, patience: float) -> dict[str, float]:
    """Time a case with those of the peers that are installed, and print its row."""
    installed = [name for name in peers if PEERS[name].is_installed]
    times = per_move.measure(case, installed, form, patience)
    figures = " | ".join(f"{times[peer]:,.0f}" if peer in times else "–" for peer in PEERS)
    lead = "–"
    if "COPASI" in times:  # A lead over the slower peers alone would flatter.
        fastest = min(times[peer] for peer in PEERS if peer in times)
        lead = f"{fastest / times['exact']:,.0f}"
    print(f"| {case.name} | {times['exact']:.1f} | {figures} | {lead} |", flush=True)
    return times


def draw(times_by_size: dict[int, dict[str, float]], floor: float) -> Figure:
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    ax = figure.subplots()
    for name in (*reversed(PEERS), "exact"):
        own = {cells: times[name] for cells, times in times_by_size.items() if name in times}
        if own:
            colour = "k" if name == "exact" else None
            ax.loglog(list(own), list(own.values()), "o-", label=name, color=colour)
    ax.axhline(floor, color="0.5", ls=":", label="two random numbers")
    ax.set(xlabel="cells in a mass-action ring, 30 % full", ylabel="ns a move")
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def moves_table(form: Form, lima: Path | None, patience: float) -> None:
    floor = per_move.two_random_numbers(form)
    print(f"One exponential and one uniform number: {floor:.1f} ns\n")
    print(f"| ns a move | `exact` | {' | '.join(PEERS)} | Lead |")
    print("|---|" + "--:|" * (len(PEERS) + 2))
    times_by_size = {}
    for cells in form.pick(full=(100, 1000, 10_000, 100_000), small=(10, 20_000)):
        peers = [name for name, peer in PEERS.items() if cells <= peer.most_cells]
        ring = cases.ring(cells, 30, "mass action")
        times_by_size[cells] = timed_row(ring, peers, form, patience)
    for case, peers in other_cases(form, lima):
        timed_row(case, peers, form, patience)
    form.save(draw(times_by_size, floor), "speed")


def runs_table(form: Form, lima: Path | None, clone: Path | None, is_short: bool) -> None:
    network = cases.grid(form.pick(full=5, small=1)) if lima is None else cases.lima(lima)
    parts = [whole_runs.beside_uxsim, partial(whole_runs.with_junctions, network=network)]
    if clone is not None:
        parts.append(partial(whole_runs.beside_another_version, clone=clone))
    if not is_short:
        parts += whole_runs.FURTHER_PARTS
    print("\n| What | Figure |\n|---|---|")
    for part in parts:
        for what, figure in part(form):
            print(f"| {what} | {figure} |", flush=True)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--lima", type=Path, help="the folder of the GMNS network of Lima")
    parser.add_argument("--beside", type=Path, help="the clone of another version, to compare with")
    parser.add_argument(
        "--only",
        choices=["moves", "runs", "ratios"],
        help="one of the two tables, or the first rows of the second, which take a minute",
    )
    parser.add_argument("--patience", type=float, default=150, help="seconds for a peer's set-up")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"{platform.machine()}, Python {platform.python_version()}\n")
    if arguments.only in (None, "moves"):
        moves_table(arguments.form, arguments.lima, arguments.patience)
    if arguments.only != "moves":
        runs_table(arguments.form, arguments.lima, arguments.beside, arguments.only == "ratios")


if __name__ == "__main__":
    main()
