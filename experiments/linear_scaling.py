"""How the CPU time to compile a network and to solve its ODE grows with its cells."""

import os

# Threads that spin while they wait would count as CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from collections.abc import Callable
from functools import partial
from itertools import product
from time import process_time

import trm_stochastic as trm

from experiments.form import Form, chosen_form

ROUNDS = 2
RUN = {"duration": "1 min", "record_every": "10 s"}
STREET = {"free_speed": "50 km/h", "jam_density": "150 veh/km", "cell_length": "40 m"}
CELLS_IN_A_BLOCK = 10
# For each number of cells, rows that make the grid nearly square.
ROWS = {200: 2, 400: 4, 10_000: 20, 100_000: 50}


def long_road(cells: int) -> trm.Scenario:
    """A light every 100 cells keeps the whole road changing."""
    road = trm.Road(name="main", length=40 * cells, initial_density="40 veh/km", **STREET)
    lights = [
        trm.Light(name=str(cell), road="main", at=40 * cell, green=30, red=30)
        for cell in range(50, cells, 100)
    ]
    return trm.Scenario(road=road, lights=lights, **RUN)


def grid(cells: int) -> trm.Scenario:
    """One-way streets east and north, closed to a torus, with a signal at each crossing."""
    rows = ROWS[cells]
    columns = cells // (2 * CELLS_IN_A_BLOCK * rows)
    roads, junctions, signals = [], [], []
    for x, y in product(range(columns), range(rows)):
        leaving = f"east {x} {y}", f"north {x} {y}"
        arriving = f"east {(x - 1) % columns} {y}", f"north {x} {(y - 1) % rows}"
        roads += [
            {"name": name, "length": 40 * CELLS_IN_A_BLOCK, "initial_density": "40 veh/km"}
            for name in leaving
        ]
        turns = [
            {"from": arriving[one], "to": leaving[other], "share": 0.8 if one == other else 0.2}
            for one, other in product(range(2), repeat=2)
        ]
        junctions.append({"name": f"{x} {y}", "turns": turns})
        phases = [{"turns": road, "green": 30} for road in arriving]
        signals.append({"junction": f"{x} {y}", "phases": phases})
    return trm.Scenario(defaults=STREET, roads=roads, junctions=junctions, signals=signals, **RUN)


def least_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(ROUNDS):
        start = process_time()
        work()
        times.append(process_time() - start)
    return min(times)


def measure(make: Callable[[int], trm.Scenario], cells: int) -> tuple[float, float]:
    """Return the time to validate and compile, and that of `mean_field`, which compiles again."""
    compiling = least_time(lambda: trm.check(make(cells), method="mean-field"))
    solving = least_time(partial(trm.mean_field, make(cells)))
    return compiling, solving


def main(form: Form) -> None:
    print("| Network | Cells | Compile | µs a cell | `mean_field` | µs a cell |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, make in {"long road": long_road, "grid": grid}.items():
        for cells in form.pick(full=(10_000, 100_000), small=(200, 400)):
            times = measure(make, cells)
            figures = " | ".join(f"{time:.2g} s | {1e6 * time / cells:.1f}" for time in times)
            print(f"| {name} | {cells:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main(chosen_form(__doc__))
