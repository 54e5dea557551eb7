"""How the CPU time to compile a network and to solve its ODE grows with its cells."""

import os

# Threads that spin while they wait would count as CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from collections import defaultdict
from collections.abc import Callable
from itertools import product
from time import process_time

import trm_stochastic as trm

ROUNDS = 2
RUN = {"duration": "1 min", "record_every": "10 s"}
STREET = {"free_speed": "50 km/h", "jam_density": "150 veh/km", "cell_length": "40 m"}
CELLS_IN_A_BLOCK = 10
# For each number of cells, rows that make the grid nearly square.
ROWS = {10_000: 20, 100_000: 50}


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
    parts = defaultdict(list)
    for x, y in product(range(columns), range(rows)):
        leaving = f"east {x} {y}", f"north {x} {y}"
        arriving = f"east {(x - 1) % columns} {y}", f"north {x} {(y - 1) % rows}"
        parts["roads"] += [
            {"name": name, "length": 40 * CELLS_IN_A_BLOCK, "initial_density": "40 veh/km"}
            for name in leaving
        ]
        turns = [
            {"from": arriving[one], "to": leaving[other], "share": 0.8 if one == other else 0.2}
            for one, other in product(range(2), repeat=2)
        ]
        parts["junctions"].append({"name": f"{x} {y}", "turns": turns})
        phases = [{"turns": road, "green": 30} for road in arriving]
        parts["signals"].append({"junction": f"{x} {y}", "phases": phases})
    return trm.Scenario(defaults=STREET, **parts, **RUN)


def least_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(ROUNDS):
        start = process_time()
        work()
        times.append(process_time() - start)
    return min(times)


def measure(make: Callable[[int], trm.Scenario], cells: int) -> tuple[float, float]:
    """The time to validate and compile, and that of `mean_field`, which compiles again."""
    scenario = make(cells)
    compiling = least_time(lambda: trm.check(make(cells), method="mean-field"))
    return compiling, least_time(lambda: trm.mean_field(scenario))


print("| Network | Cells | Compile | µs a cell | `mean_field` | µs a cell |")
print("|---|--:|--:|--:|--:|--:|")
for make, cells in product((long_road, grid), ROWS):
    times = measure(make, cells)
    figures = " | ".join(f"{seconds:.2g} s | {1e6 * seconds / cells:.1f}" for seconds in times)
    print(f"| {make.__name__.replace('_', ' ')} | {cells:,} | {figures} |", flush=True)
