"""Whole vehicles beside their stated capacity, headways and travel time."""

import math

import trm_stochastic as trm

from experiments.figures import hourly, print_table
from experiments.form import Form, chosen_form

LONG_GREEN = [{"turns": "in", "green": "1 d"}, {"turns": [], "green": 1}]


def main(form: Form) -> None:
    cases = form.pick(
        full=[(30, 1), (50, 1), (200, 1), (30, 4), (50, 4), (200, 4)], small=[(30, 1)]
    )
    rows: dict[str, list[str]] = {}
    for cell, lanes in cases:
        for name, figure in capacity_figures(form, cell, lanes).items():
            rows.setdefault(name, []).append(f"{figure:.3f}")
    print_table("Cell length and lanes", [f"{cell} m, {lanes}" for cell, lanes in cases], rows)


def capacity_figures(form: Form, cell: int, lanes: int) -> dict[str, float]:
    street = {"vehicles": {}, "defaults": {"cell_length": cell, "lanes": lanes}}
    replicas, stated = form.pick(full=100, small=2), 1800 * lanes
    overloaded = {"name": "in", "length": 3000, "entry": {"demand": 0.7 * lanes}}
    road = trm.Scenario(duration=3600, road=overloaded, **street)
    ring = trm.diagram(road, replicas=2, seed=1)

    roads = [
        {"name": "in", "length": 1800, "initial_density": 0.14},
        {"name": "out", "length": 600},
    ]
    junction = {"name": "J", "turns": "in -> out"}
    signal = {"junction": "J", "phases": LONG_GREEN}
    queue = trm.Scenario(duration=120, roads=roads, junction=junction, signal=signal, **street)
    served = trm.simulate(queue.replace(record_every=20), 40 * replicas, 1).served
    counts = served.sel(time=[20, 120]).diff("time").values

    roads = [overloaded | {"length": 600}, {"name": "link", "length": 5}, roads[1]]
    joints = [{"name": "J", "turns": "in -> link"}, {"name": "K", "turns": "link -> out"}]
    link = trm.Scenario(duration=3600, roads=roads, junctions=joints, signal=signal, **street)
    lone = {"road.in.entry": {"times": list(range(0, 3400, 200))}}
    trips = trm.trips(trm.simulate(link, replicas, 1, trips=True, overrides=lone))
    return {
        "A ring": ring.capacity / ring.stated_capacity,
        "An overloaded road of 3 km": hourly(trm.simulate(road, replicas, 1).exited) / stated,
        "A queue at a stop line": 36 * counts.mean() / stated,
        "The same with a 5 m link behind it": hourly(trm.simulate(link, replicas, 1).exited)
        / stated,
        "A lone vehicle's time over that link": trips.travel_time.mean() / (1205 / 50 * 3.6),
        # The count of a renewal process has the variance cv^2 n + 1/6.
        "The variation of the headways, 0.32": math.sqrt((counts.var() - 1 / 6) / counts.mean()),
    }


if __name__ == "__main__":
    main(chosen_form(__doc__))
