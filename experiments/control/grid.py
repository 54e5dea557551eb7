"""Fixed, actuated, coordinated and max-pressure control, on a 4 x 4 grid."""

from itertools import product

from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form

BLOCK = 400
STREET = {"diagram": "triangular", "free_speed": "50 km/h", "capacity": "1800 veh/h"}
HEADINGS = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}
OPPOSITE = {"east": "west", "north": "south", "west": "east", "south": "north"}
CONTROLS = {
    "fixed": None,
    "actuated": {"kind": "actuated"},
    "coordinated": {"kind": "actuated", "cycle": 60},
    "max-pressure": {"kind": "max-pressure"},
}


def signalised_grid(
    size: int, east_west: float = 600, control: dict | None = None, scale: float | None = None
) -> trm.Scenario:
    """Build two-way streets. Each gets `east_west` veh/h, or 60 % of it if it runs north-south.

    They carry whole vehicles, or with a `scale` the plain chain.
    """
    roads, junctions, signals = {}, [], []

    def road(x: int, y: int, heading: str) -> str:
        """Add the road that leaves this point, and return its name."""
        dx, dy = HEADINGS[heading]
        name = f"{heading} from {x} {y}"
        roads[name] = {
            "name": name,
            "shape": [(BLOCK * x, BLOCK * y), (BLOCK * (x + dx), BLOCK * (y + dy))],
        }
        if not (0 <= x < size and 0 <= y < size):
            roads[name]["entry"] = {"demand": east_west * (1 if dx else 0.6) / 3600}
        return name

    for x, y in product(range(size), repeat=2):
        coming = {heading: road(x - dx, y - dy, heading) for heading, (dx, dy) in HEADINGS.items()}
        turns = [
            {"from": coming[one], "to": road(x, y, other), "share": 0.8 if one == other else 0.1}
            for one, other in product(HEADINGS, repeat=2)
            if other != OPPOSITE[one]
        ]
        junctions.append({"name": f"{x} {y}", "turns": turns})
        phases = [
            {"turns": [coming["east"], coming["west"]], "green": 30},
            {"turns": [coming["north"], coming["south"]], "green": 22},
        ]
        signals.append({"junction": f"{x} {y}", "phases": phases, "clearance": 4})
    return trm.Scenario(
        duration="30 min",
        scale=scale,
        vehicles={} if scale is None else None,
        defaults={**STREET, "jam_density": "150 veh/km", "length": BLOCK, "cell_length": 50},
        roads=list(roads.values()),
        junctions=junctions,
        signals=signals,
        controllers=[{**control, "signal": each["junction"]} for each in signals if control],
    )


def main(form: Form) -> None:
    size = form.pick(full=4, small=2)
    demands = form.pick(full=(200, 400, 600, 800, 900), small=(200, 400))
    timing = form.pick(full={"warm_up": "10 min"}, small={"warm_up": "1 min", "duration": "4 min"})
    print(f"| veh/h into each east-west street | {' | '.join(CONTROLS)} |")
    print("|--:" * (1 + len(CONTROLS)) + "|")
    mean_delays = []
    for demand in demands:
        plans = {
            name: signalised_grid(size, demand, control).replace(**timing)
            for name, control in CONTROLS.items()
        }
        study = trm.sweep(plans, replicas=form.pick(full=10, small=2), seed=1)
        rows = [
            study.figures(number, "whole network", "delay_mean") for number in range(len(plans))
        ]
        mean_delays.append([row["mean"] for row in rows])
        fixed, *others = rows
        changes = " | ".join(
            f"{row['difference']:+.1f} ± {row['difference_high'] - row['difference']:.1f}"
            for row in others
        )
        print(
            f"| {demand} | {fixed['mean']:.1f} ± {fixed['high'] - fixed['mean']:.1f} | {changes} |",
            flush=True,
        )

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    ax = figure.subplots()
    ax.plot(demands, mean_delays, "o-", label=list(CONTROLS))
    ax.set(
        xlabel="demand into each east-west street (veh/h)",
        ylabel="mean delay of a trip (s)",
        ylim=0,
    )
    ax.legend()
    form.save(figure, "control-grid")


if __name__ == "__main__":
    main(chosen_form(__doc__))
