"""Trip times on real networks beside SUMO's and its mesoscopic model's, in all and turn by turn."""

import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import trm_stochastic as trm
from trm_stochastic.convert.sumo.road_times import road_times

from experiments import sumo_runs
from experiments.form import Form, argument_parser

TIME_TO_FINISH = 1800
FIXED, OWN = "the same routes", "its own routes"
OURS, SUMO, MESO = "This package", "SUMO", "SUMO's mesoscopic model"
COLOURS = {SUMO: "0.25", MESO: "0.7", OURS: "#1f6fb2"}


@dataclass
class Runs:
    """Several seeds of one model on one network."""

    trip_times: np.ndarray  # from the wish to depart, of the trips that ended
    unfinished: float  # or, in SUMO, moved out of a jam by force; in a run
    turns: pd.DataFrame  # the vehicles of a run and their mean seconds, by road and next road


def by_turn(times: pd.DataFrame, seeds: int) -> pd.DataFrame:
    seconds = times.groupby(["road", "onto"])["seconds"]
    return pd.DataFrame({"vehicles": seconds.size() / seeds, "seconds": seconds.mean()})


def run_ours(scenario: trm.Scenario, seeds: int) -> Runs:
    longer = scenario.replace(duration=scenario.duration + TIME_TO_FINISH)
    trips, times = [], []
    for seed in range(1, seeds + 1):
        result = trm.simulate(longer, seed=seed, trips=True)
        trips.append(trm.trips(result).set_index("vehicle"))
        own = road_times(result)
        waited = own["vehicle"].map(trips[-1]["entered"] - trips[-1]["arrived"])
        times.append(own.assign(seconds=own["seconds"] + waited * ~own["vehicle"].duplicated()))
    trip_times = pd.concat(each["exited"] - each["arrived"] for each in trips)
    unfinished = trip_times.isna().sum() / seeds
    return Runs(trip_times.dropna().to_numpy(), unfinished, by_turn(pd.concat(times), seeds))


def run_sumo(configuration: Path, options: list[object], seeds: int, folder: Path) -> Runs:
    end = float(sumo_runs.setting(configuration, "end")) + TIME_TO_FINISH
    trips, routes, totals = (folder / name for name in ("trips.xml", "routes.xml", "totals.xml"))
    outputs = ["--tripinfo-output", trips, "--statistic-output", totals]
    outputs += ["--vehroute-output", routes, "--vehroute-output.exit-times"]
    outputs += ["--vehroute-output.intended-depart", "--vehroute-output.last-route"]
    trip_times, rows, unfinished = [], [], 0
    for seed in range(1, seeds + 1):
        arguments = ["-c", configuration, "--end", end, "--seed", seed, *options, *outputs]
        if not sumo_runs.run("sumo", *arguments):
            raise SystemExit(f"SUMO failed on {configuration}")
        for trip in ElementTree.parse(trips).iter("tripinfo"):
            trip_times.append(float(trip.get("duration")) + float(trip.get("departDelay")))
        for vehicle in ElementTree.parse(routes).iter("vehicle"):
            edges, exits = (vehicle.find("route").get(k).split() for k in ("edges", "exitTimes"))
            seconds = np.diff(np.array([vehicle.get("depart"), *exits], float))
            rows += zip(edges, [*edges[1:], ""], seconds, strict=True)
        counts = ElementTree.parse(totals)
        unfinished += sum(int(counts.find("vehicles").get(key)) for key in ("running", "waiting"))
        unfinished += int(counts.find("teleports").get("total"))
    times = pd.DataFrame(rows, columns=["road", "onto", "seconds"])
    return Runs(np.array(trip_times), unfinished / seeds, by_turn(times, seeds))


def fixed_routes(configuration: Path, folder: Path) -> Path:
    """Return a file with the routes that duarouter finds on the empty network."""
    network, trips = (
        configuration.parent / sumo_runs.setting(configuration, name)
        for name in ("net-file", "route-files")
    )
    routes = folder / "fixed.rou.xml"
    if not sumo_runs.run("duarouter", "-n", network, "-r", trips, "-o", routes):
        raise SystemExit(f"duarouter failed on {configuration}")
    return routes


def compare(configuration: Path, form: Form, spreads: bool) -> dict[tuple[str, str], Runs]:
    """Return the runs by routing and model. Without SUMO, there are only ours."""
    seeds, runs, routes = form.pick(full=5, small=1), {}, None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if sumo_runs.program("sumo"):
            routes, meso = (
                fixed_routes(configuration, folder),
                sumo_runs.meso_options(configuration),
            )
            for routing, options in ((FIXED, ["-r", routes]), (OWN, [])):
                runs[routing, SUMO] = run_sumo(configuration, options, seeds, folder)
                runs[routing, MESO] = run_sumo(configuration, [*options, *meso], seeds, folder)
        runs[FIXED, OURS] = run_ours(
            trm.import_sumo(configuration, routes=routes).scenario, 4 * seeds
        )
    own = trm.import_sumo(configuration, routing="spread" if spreads else "quickest")
    runs[OWN, OURS] = run_ours(own.scenario, 4 * seeds)
    return runs


def print_trip_times(name: str, runs: dict[tuple[str, str], Runs]) -> None:
    for routing in (FIXED, OWN):
        cells = []
        for model in COLOURS:
            own, truth = runs.get((routing, model)), runs.get((routing, SUMO))
            if own is None:
                cells.append("–")
                continue
            mean = own.trip_times.mean()
            gap = f" ({mean / truth.trip_times.mean() - 1:+.0%})" if truth and model != SUMO else ""
            cells.append(f"{mean:.1f}{gap}".replace("%", " %"))
        pair = [runs[routing, model] for model in (SUMO, OURS) if (routing, model) in runs]
        cells.append(" / ".join(f"{np.percentile(each.trip_times, 95):.0f}" for each in pair))
        cells.append(" / ".join(f"{each.unfinished:.1f}" for each in pair))
        print(f"| {name} | {routing} | {' | '.join(cells)} |", flush=True)


def turn_gaps(runs: dict[tuple[str, str], Runs]) -> pd.DataFrame:
    """Return each turn's times, and what its gap adds to the mean trip, the largest first."""
    truth = runs[FIXED, SUMO]
    table = truth.turns.join(runs[FIXED, OURS].turns["seconds"].rename("ours"), how="inner")
    trips = table["vehicles"].xs("", level="onto").sum()
    table["adds"] = (table["ours"] - table["seconds"]) * table["vehicles"] / trips
    return table.sort_values("adds", key=abs, ascending=False)


def print_gaps(name: str, gaps: pd.DataFrame, most: int) -> None:
    off = np.average((gaps["ours"] - gaps["seconds"]).abs(), weights=gaps["vehicles"])
    mean = np.average(gaps["seconds"], weights=gaps["vehicles"])
    print(
        f"\n{name}: a turn takes {mean:.1f} s in SUMO, and ours is off by {off:.1f} s on average\n"
    )
    print(
        "| Turn | Vehicles | SUMO, s | Ours, s | Adds to the mean trip, s |\n|---|--:|--:|--:|--:|"
    )
    for (road, onto), row in gaps.head(most).iterrows():
        figures = f"{row.vehicles:.0f} | {row.seconds:.1f} | {row.ours:.1f} | {row.adds:+.1f}"
        print(f"| {road} -> {onto or 'the end'} | {figures} |")


def draw(results: dict[str, dict[tuple[str, str], Runs]], gaps: dict[str, pd.DataFrame]) -> Figure:
    figure = Figure(figsize=(max(2.6 * len(results), 6), 5.6), layout="constrained")
    axes = figure.subplots(2 if gaps else 1, len(results), squeeze=False)
    for ax, (name, runs) in zip(axes[0], results.items(), strict=True):
        for place, (model, colour) in enumerate(COLOURS.items()):
            if (FIXED, model) in runs:
                means = [runs[routing, model].trip_times.mean() for routing in (FIXED, OWN)]
                bars = ax.bar(np.arange(2) + 0.28 * (place - 1), means, 0.28, color=colour)
                ax.bar_label(bars, fmt="%.0f", fontsize="small")
                bars.set_label(model if ax is axes[0, 0] else "")
        ax.set(title=name, xticks=[0, 1], xticklabels=["same routes", "own routes"], ymargin=0.1)
    axes[0, 0].set_ylabel("mean trip time (s)")
    for ax, table in zip(axes[-1], gaps.values(), strict=False):
        busy = table[table["vehicles"] >= 10].clip(lower=1)
        sizes = busy["vehicles"] / 12 + 2
        ax.scatter(busy["seconds"], busy["ours"], sizes, COLOURS[OURS], alpha=0.45, linewidths=0)
        ends = 0.8, 1.4 * busy[["seconds", "ours"]].max(axis=None)
        ax.loglog(ends, ends, color="0.4", linewidth=0.8)
        ax.set(xlim=ends, ylim=ends, aspect=1, xlabel="time of a turn in SUMO (s)")
        axes[1, 0].set_ylabel("in this package (s)")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def main() -> None:
    parser = argument_parser(__doc__)
    sumo_runs.add_data_arguments(parser)
    parser.add_argument("--gaps", type=int, default=6, help="how many turns to list")
    parser.add_argument("--no-spreading", action="store_true", help="keep to the quickest paths")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", trm.ScenarioWarning)
    heads = [*(f"{model}, s" for model in COLOURS), "95 %, s", "Stuck vehicles"]
    print(f"| Network | Each model on | {' | '.join(heads)} |\n|---|---|" + "--:|" * len(heads))
    results = {}
    for path in sumo_runs.configurations(arguments.form, arguments.data, arguments.only):
        results[path.stem] = compare(path, arguments.form, not arguments.no_spreading)
        print_trip_times(path.stem, results[path.stem])
    gaps = {name: turn_gaps(runs) for name, runs in results.items() if (FIXED, SUMO) in runs}
    for name, table in gaps.items():
        print_gaps(name, table, arguments.gaps)
    if list(arguments.only) == list(sumo_runs.NETWORKS):
        arguments.form.save(draw(results, gaps), "trust-sumo")


if __name__ == "__main__":
    main()
