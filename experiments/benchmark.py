"""Time `exact` beside COPASI on the same reaction network, in one run and on one core.

Needs the extra `benchmark`. The two take turns, and the best time of each counts.
"""

import platform
from collections.abc import Callable
from time import perf_counter

import basico
import COPASI

import trm_stochastic as trm

PLACES = 20
HOP_RATE = 0.3  # v / dx, per second
CELL_LENGTH = 50.0
CASES = [(100, 0.3), (1000, 0.3), (1000, 0.02), (1000, 0.95)]
ROUNDS = 4

# Runs for a duration, and returns the seconds that took and the moves that it made.
Solver = Callable[[float], tuple[float, float]]


def ours(cells: int, units: int) -> Solver:
    road = trm.Road(
        name="ring",
        ring=True,
        cells=cells,
        length=cells * CELL_LENGTH,
        free_speed=HOP_RATE * CELL_LENGTH,
        jam_density=PLACES / CELL_LENGTH,
        initial_density=units / (cells * CELL_LENGTH),
    )

    def run(duration: float) -> tuple[float, float]:
        start = perf_counter()
        scenario = trm.Scenario(duration=duration, record_every=duration, roads=[road])
        moves = trm.simulate(scenario, seed=1, workers=1).attrs["events"]
        return perf_counter() - start, moves

    return run


def copasi(cells: int, units: int) -> Solver:
    """The Gibson-Bruck method. A tally on every tenth boundary counts its moves."""
    model = basico.new_model(name="ring", quantity_unit="#", volume_unit="1")
    basico.add_species("tally", initial_concentration=0)
    for cell in range(cells):
        occupied = (cell + 1) * units // cells - cell * units // cells
        basico.add_species(f"N{cell}", initial_concentration=occupied)
        basico.add_species(f"S{cell}", initial_concentration=PLACES - occupied)
    for cell in range(cells):
        ahead, tally = (cell + 1) % cells, "" if cell % 10 else " + tally"
        scheme = f"N{cell} + S{ahead} -> S{cell} + N{ahead}{tally}"
        basico.add_reaction(f"hop{cell}", scheme, mapping={"k1": HOP_RATE / PLACES})
    basico.run_time_course(
        duration=1e-3, intervals=1, method="stochastic", max_steps=2**31 - 1, seed=1, use_seed=True
    )
    task = model.getTask("Time-Course")

    def run(duration: float) -> tuple[float, float]:
        task.getProblem().setDuration(duration)
        task.initializeRaw(COPASI.CCopasiTask.OUTPUT_UI)
        start = perf_counter()
        if not task.processRaw(True):
            raise RuntimeError("COPASI stopped early")
        seconds, series = perf_counter() - start, task.getTimeSeries()
        tally = series.getData(series.getRecordedSteps() - 1, series.getTitles().index("tally"))
        return seconds, 10 * tally

    return run


def nanoseconds_per_move(cells: int, fullness: float) -> tuple[float, float]:
    """Ours with all its set-up, and COPASI's without any."""
    units = round(fullness * cells * PLACES)
    duration = 1e7 / (HOP_RATE * units * (1 - fullness))
    own, peer = ours(cells, units), copasi(cells, units)
    rounds = [(own(duration), peer(duration), peer(1e-3)) for _ in range(ROUNDS)]
    (seconds, moves), (peer_seconds, peer_moves), (set_up, _) = map(min, zip(*rounds, strict=True))
    if abs(peer_moves / moves - 1) > 0.01:
        raise RuntimeError(f"not the same model: {moves:,} moves against {peer_moves:,.0f}")
    return 1e9 * seconds / moves, 1e9 * (peer_seconds - set_up) / peer_moves


if __name__ == "__main__":
    print(
        f"{platform.machine()}, Python {platform.python_version()}, COPASI {COPASI.__version__}\n"
    )
    print("| Cells | Full | `exact`, ns a move | COPASI, ns a move | Ratio |")
    print("|--:|--:|--:|--:|--:|")
    for cells, fullness in CASES:
        own, peer = nanoseconds_per_move(cells, fullness)
        figures = f"{own:.1f} | {peer:,.0f} | {peer / own:.0f}"
        print(f"| {cells:,} | {100 * fullness:.0f} % | {figures} |", flush=True)
