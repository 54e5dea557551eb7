"""Whole vehicles beside Webster, Siegloch, a point queue and the formulas of a signal study."""

import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

import trm_stochastic as trm

from experiments.figures import hourly, print_table
from experiments.form import Form, chosen_form

HEADWAY, GREEN, CYCLE = 2.2, 40, 90
SPACING = 1000 / 140  # of standing vehicles, in metres

# Made-up volumes of one hour, in veh/h. The junction has each usual kind of lane: protected lefts
# east and west, a permitted left with a pocket (NBL), and one that shares a single lane (SBL).
VOLUMES = {
    "NBL": 90, "NBT": 300, "NBR": 60, "SBL": 40, "SBT": 260, "SBR": 50,
    "EBL": 170, "EBT": 900, "EBR": 100, "WBL": 120, "WBT": 700, "WBR": 150,
}  # fmt: skip
LANES = {"NB": "L,TR", "SB": "LTR", "EB": "L,T,TR", "WB": "L,T,T,R"}
GREENS = {"NS": 29, "EW left": 12, "EW": 34}
# Each lane group with its lanes, its phase, and the turns that it gives way to.
GROUPS = {
    "NBL": (1, "NS", "SBT SBR"),
    "NBT NBR": (1, "NS", ""),
    "SBL SBT SBR": (1, "NS", "NBT NBR"),
    "EBL": (1, "EW left", ""),
    "EBT EBR": (2, "EW", ""),
    "WBL": (1, "EW left", ""),
    "WBT": (2, "EW", ""),
    "WBR": (1, "EW", ""),
}
SATURATION_FLOWS = {"L": 1710, "T": 1800, "R": 1530}
CRITICAL_GAP, FOLLOW_UP = 4.5, 2.5
BRAKING_AND_STARTING = 8.6  # the seconds of a delay that is no full stop, from 50 km/h


class PointQueue(NamedTuple):
    delay: float
    back: float  # the metres that it reaches in 19 cycles of 20


class ByHand(NamedTuple):
    load: float
    delay: float
    back: float


def webster(load: float) -> float:
    demand, share = load * GREEN / CYCLE / HEADWAY, GREEN / CYCLE
    uniform = CYCLE * (1 - share) ** 2 / (2 * (1 - share * load))
    random = load**2 / (2 * demand * (1 - load))
    return uniform + random - 0.65 * (CYCLE / demand**2) ** (1 / 3) * load ** (2 + 5 * share)


def point_queue(demand: float, size: int) -> PointQueue:
    """Serve `size` Poisson arrivals, only in green.

    By kinematic waves, the n-th vehicle of a green has stood if it was due before n headways.
    """
    random = np.random.default_rng(1)
    arrivals = np.cumsum(random.exponential(1 / demand, size))
    headways = random.gamma(0.32**-2, HEADWAY * 0.32**2, size)
    in_green = arrivals // CYCLE * GREEN + np.minimum(arrivals % CYCLE, GREEN)
    work = np.cumsum(headways)
    served = work + np.maximum.accumulate(in_green - (work - headways))
    done = served // GREEN * CYCLE + served % GREEN
    greens, places = CYCLE * np.arange(1, min(arrivals[-1] // CYCLE, 20_000)), np.arange(200)
    vehicles = np.minimum(done.searchsorted(greens)[:, None] + places, size - 1)
    has_stood = arrivals[vehicles] < greens[:, None] + HEADWAY * places
    back = np.quantile(has_stood.cumprod(axis=1).sum(axis=1), 0.95)
    return PointQueue(float(np.mean(done - headways - arrivals)), SPACING * back)


def by_hand(volume: float, saturation: float, green: float, cycle: float, lanes: int) -> ByHand:
    """Apply the formulas of the Highway Capacity Manual to one hour. Flows are in veh/h a lane."""
    capacity = saturation * green / cycle
    load, red = volume / capacity, cycle - green
    uniform = red**2 / (2 * cycle * (1 - min(load, 1) * green / cycle))
    overflow = 900 * (load - 1 + math.sqrt((load - 1) ** 2 + 4 * load / (lanes * capacity)))
    stopped = volume / 3600 * (red - BRAKING_AND_STARTING) / (1 - volume / saturation)
    mean = stopped + capacity * overflow / 3600
    factor = min(1 + 1.64 / math.sqrt(mean), 1.8)
    return ByHand(load, uniform + overflow, SPACING * mean * factor)


def flows_of(turns: list[str]) -> tuple[float, float]:
    """Return the volume of some turns, and the saturation flow of their mix."""
    volume = sum(VOLUMES[turn] for turn in turns)
    return volume, volume / sum(VOLUMES[turn] / SATURATION_FLOWS[turn[2]] for turn in turns)


def group_by_hand(group: str, cycle: float) -> ByHand:
    turns, (lanes, phase, majors) = group.split(), GROUPS[group]
    (volume, saturation), green = flows_of(turns), GREENS[phase]
    if majors:
        # The left turn waits for the oncoming queue, and then filters. Two more go at amber.
        oncoming, their_saturation = flows_of(majors.split())
        blocked = oncoming * (cycle - green) / (their_saturation - oncoming)
        rate = oncoming / 3600
        in_gaps = oncoming * math.exp(-rate * CRITICAL_GAP) / (1 - math.exp(-rate * FOLLOW_UP))
        left = (in_gaps * (green - blocked) + 2 * 3600) / green
        if len(turns) == 1:
            saturation, green = in_gaps, green * left / in_gaps
        else:
            others, their_flow = flows_of(turns[1:])
            saturation = volume / (VOLUMES[turns[0]] / left + others / their_flow)
    return by_hand(volume / lanes, saturation, green, cycle, lanes)


def run_light(demand: float, form: Form) -> xr.Dataset:
    """Return the mean measures of one lane at a light."""
    duration, replicas = form.pick(full=(36_000, 100), small=(3600, 2))
    light = trm.Scenario(
        duration=duration,
        warm_up=duration / 20,
        vehicles={},
        road=trm.Road(name="in", length=1000, capacity=1 / HEADWAY, entry={"demand": demand}),
        light=trm.Light(name="stop", road="in", at=800, green=GREEN, red=CYCLE - GREEN),
    )
    return trm.simulate(light, replicas, 1, measures=True).sel(place="stop").mean("replica")


def delays(form: Form) -> None:
    loads = form.pick(full=[0.3, 0.6, 0.85, 0.95], small=[0.6])
    size = form.pick(full=3_600_000, small=50_000)
    rows: dict[str, list[str]] = {}
    for load in loads:
        demand = load * GREEN / CYCLE / HEADWAY
        for name, figure in {
            "Webster's formula": webster(load),
            "A point queue": point_queue(demand, size).delay,
            "Whole vehicles": float(run_light(demand, form).delay_mean),
        }.items():
            rows.setdefault(name, []).append(f"{figure:.1f}")
    print_table("Mean delay in seconds, at a load of", [f"{load:g}" for load in loads], rows)


def backs_of_queue(form: Form) -> None:
    loads = form.pick(full=[0.3, 0.6, 0.85], small=[0.6])
    rows: dict[str, list[str]] = {}
    for load in loads:
        demand = load * GREEN / CYCLE / HEADWAY
        result = run_light(demand, form)
        hand = by_hand(3600 * demand, 3600 / HEADWAY, GREEN, CYCLE, lanes=1)
        for name, figure in {
            "The Highway Capacity Manual": hand.back,
            "A point queue, by kinematic waves": point_queue(demand, 300_000).back,
            "Whole vehicles, by cycle": float(result.back_of_queue_p95),
            "Whole vehicles, over time": float(result.queue_p95),
        }.items():
            rows.setdefault(name, []).append(f"{figure:.0f}")
    print_table("95 % queue in metres, at a load of", [f"{load:g}" for load in loads], rows)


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


def counted_junction(form: Form) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sheet = Path(folder, "counts.csv")
        sheet.write_text(f"{','.join(VOLUMES)}\n{','.join(map(str, VOLUMES.values()))}\n")
        junction = trm.import_counts(sheet, lanes=LANES, green=GREENS, phasing={"EW": "protected"})
    result = trm.simulate(junction.scenario, form.pick(full=400, small=2), 1, measures=True)
    means = result.swap_dims(place="place_label").mean("replica")
    rows = {}
    for group in GROUPS:
        ours = means.sel(place_label=group.split())
        hand = group_by_hand(group, junction.scenario.signals[0].cycle)
        delay = float(ours.delay_mean.weighted(ours.volume).mean())
        rows[group + " (gives way)" * bool(GROUPS[group][2])] = [
            f"{flows_of(group.split())[0]:,}",
            *(f"{load:.2f}" for load in (float(ours.volume_to_capacity.max()), hand.load)),
            *(f"{each:.1f}" for each in (delay, hand.delay)),
            *(f"{back:.0f}" for back in (float(ours.back_of_queue_p95.max()), hand.back)),
        ]
    measures = ["v/c", "Delay (s)", "95 % queue (m)"]
    columns = ["veh/h", *(heading for name in measures for heading in (name, "by hand"))]
    print_table("Lane group", columns, rows)


def main(form: Form) -> None:
    delays(form)
    backs_of_queue(form)
    minor_streams(form)
    counted_junction(form)


if __name__ == "__main__":
    main(chosen_form(__doc__))
