"""Whole vehicles beside their stated capacity, a point queue, Webster and Siegloch."""

import math

import numpy as np
import xarray as xr

import trm_stochastic as trm

from experiments.form import Form, chosen_form

LONG_GREEN = [{"turns": "in", "green": "1 d"}, {"turns": [], "green": 1}]
HEADWAY, GREEN, CYCLE = 2.2, 40, 90


def print_table(heading: str, columns: list[str], rows: dict[str, list[str]]) -> None:
    print(f"\n| {heading} | {' | '.join(columns)} |\n|---|" + "--:|" * len(columns))
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |")


def hourly(counts: xr.DataArray) -> float:
    """Return the mean flow in veh/h, once the first quarter of the run is over."""
    late = counts.isel(time=[counts.sizes["time"] // 4, -1])
    return 3600 * float(late.diff("time").mean() / late.time.diff("time")[0])


def capacities(form: Form) -> None:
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


def webster(load: float) -> float:
    demand, share = load * GREEN / CYCLE / HEADWAY, GREEN / CYCLE
    uniform = CYCLE * (1 - share) ** 2 / (2 * (1 - share * load))
    random = load**2 / (2 * demand * (1 - load))
    return uniform + random - 0.65 * (CYCLE / demand**2) ** (1 / 3) * load ** (2 + 5 * share)


def point_queue(load: float, vehicles: int) -> float:
    """Return the mean wait of Poisson arrivals for a server that works only in green."""
    random = np.random.default_rng(1)
    arrivals = np.cumsum(random.exponential(HEADWAY * CYCLE / GREEN / load, vehicles))
    headways = random.gamma(0.32**-2, HEADWAY * 0.32**2, vehicles)
    in_green = arrivals // CYCLE * GREEN + np.minimum(arrivals % CYCLE, GREEN)
    work = np.cumsum(headways)
    done = work + np.maximum.accumulate(in_green - (work - headways))
    return float(np.mean(done // GREEN * CYCLE + done % GREEN - headways - arrivals))


def delays(form: Form) -> None:
    loads = form.pick(full=[0.3, 0.6, 0.85, 0.95], small=[0.6])
    duration, replicas = form.pick(full=(36_000, 100), small=(3600, 2))
    rows: dict[str, list[str]] = {}
    for load in loads:
        entry = {"demand": load * GREEN / CYCLE / HEADWAY}
        light = trm.Scenario(
            duration=duration,
            warm_up=duration / 20,
            vehicles={},
            road=trm.Road(name="in", length=1000, capacity=1 / HEADWAY, entry=entry),
            light=trm.Light(name="stop", road="in", at=800, green=GREEN, red=CYCLE - GREEN),
        )
        delay = trm.simulate(light, replicas, 1, measures=True).delay_mean.sel(place="stop")
        for name, figure in {
            "Webster's formula": webster(load),
            "A point queue": point_queue(load, 100 * duration),
            "Whole vehicles": float(delay.mean()),
        }.items():
            rows.setdefault(name, []).append(f"{figure:.1f}")
    print_table("Mean delay in seconds, at a load of", [f"{load:g}" for load in loads], rows)


def minor_streams(form: Form) -> None:
    majors = form.pick(full=[300, 600, 900, 1200], small=[600])
    minor = trm.Turn(from_="side", to="across", gives_way_to="main", critical_gap=6, follow_up=3)
    rows: dict[str, list[str]] = {"Siegloch's formula": [], "Whole vehicles": []}
    for major in majors:
        roads = [
            trm.Road(name="main", length=400, entry={"demand": major / 3600}),
            trm.Road(name="side", length=200, entry={"demand": 0.5}),
            *(trm.Road(name=name, length=200) for name in ("on", "across")),
        ]
        junction = trm.Junction(name="J", turns=["main -> on", minor])
        priority = trm.Scenario(duration=3600, vehicles={}, roads=roads, junction=junction)
        turned = trm.simulate(priority, form.pick(full=400, small=2), 1).turned_mean
        rows["Siegloch's formula"].append(f"{1200 * math.exp(-4.5 * major / 3600):.0f}")
        rows["Whole vehicles"].append(f"{hourly(turned.sel(turn='side -> across')):.0f}")
    print_table("Capacity in veh/h, against a major flow of", [f"{q:,}" for q in majors], rows)


def main(form: Form) -> None:
    capacities(form)
    delays(form)
    minor_streams(form)


if __name__ == "__main__":
    main(chosen_form(__doc__))
