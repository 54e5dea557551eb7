"""Time this package beside its peers, in one run. Needs Linux and the extra `benchmark`."""

import argparse
import platform
import warnings
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from experiments.benchmark import cases, per_move, whole_runs
from experiments.benchmark.peers import PEERS
from experiments.saving import save

SIZES = (100, 1000, 10_000, 100_000)
LARGEST = {"COPASI": 1000, "rebop": 10_000, "libRoadRunner": 1000, "GillesPy2": 100}


def every_case(lima: Path | None) -> Iterator[tuple[cases.Case, list[str]]]:
    """With the peers to try. Large models take most of them minutes to set up."""
    every, quick = list(PEERS), ["COPASI", "rebop"]
    for cells in SIZES:
        yield cases.ring(cells, 30, "mass action"), [p for p in every if cells <= LARGEST[p]]
    for percent, flux in (
        (2, "mass action"),
        (95, "mass action"),
        *((p, "Godunov") for p in (2, 30, 95)),
    ):
        yield cases.ring(1000, percent, flux), quick
    yield cases.ring(100, 30, "Godunov"), every
    yield cases.papers_light(), quick
    yield cases.grid(), ["COPASI"]
    if lima is not None:
        yield cases.lima(lima), ["COPASI"]


def moves_table(lima: Path | None, patience: float) -> None:
    floor, by_size = per_move.floor(), []
    print(f"One exponential and one uniform number: {floor:.1f} ns\n")
    print(f"| ns a move | `exact` | {' | '.join(PEERS)} | Lead |\n|---|{'--:|' * (len(PEERS) + 2)}")
    for case, peers in every_case(lima):
        by_size.append(times := per_move.measure(case, peers, patience))
        figures = " | ".join(f"{times[peer]:,.0f}" if peer in times else "–" for peer in PEERS)
        best = min((times[peer] for peer in PEERS if peer in times), default=0)
        # A lead over the slower peers alone would flatter.
        lead = f"{best / times['exact']:,.0f}" if "COPASI" in times else "–"
        print(f"| {case.name} | {times['exact']:.1f} | {figures} | {lead} |", flush=True)

    figure = Figure(figsize=(6.5, 4), layout="constrained")
    ax = figure.subplots()
    for name in (*reversed(PEERS), "exact"):
        points = [
            (n, times[name]) for n, times in zip(SIZES, by_size, strict=False) if name in times
        ]
        ax.loglog(
            *zip(*points, strict=True), "o-", label=name, color="k" if name == "exact" else None
        )
    ax.axhline(floor, color="0.5", ls=":", label="two random numbers")
    ax.set(xlabel="cells in a mass-action ring, 30 % full", ylabel="ns a move")
    figure.legend(loc="outside right upper", frameon=False)
    save(figure, "speed")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lima", type=Path, help="the folder of the GMNS network of Lima")
    parser.add_argument("--only", choices=["moves", "runs"], help="one of the two tables")
    parser.add_argument("--patience", type=float, default=150, help="seconds for a peer's set-up")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"{platform.machine()}, Python {platform.python_version()}\n")
    if arguments.only != "runs":
        moves_table(arguments.lima, arguments.patience)
    if arguments.only != "moves":
        print("\n| What | Figure |\n|---|---|")
        for part in whole_runs.PARTS:
            for what, figure in part():
                print(f"| {what} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
