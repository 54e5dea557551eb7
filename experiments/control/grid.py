"""Fixed against actuated against max-pressure control, on a 4 x 4 grid."""

from itertools import product

from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.saving import save

BLOCK = 400
STREET = {"diagram": "triangular", "free_speed": "50 km/h", "capacity": "1800 veh/h"}
HEADINGS = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}


def signalised_grid(
    size: int, east_west: float = 600, kind: str | None = None, scale: float = 16
) -> trm.Scenario:
    """Two-way streets, with `east_west` veh/h into each along that axis and 60 % of it across."""
    roads, junctions, signals = {}, [], []

    def road(x: int, y: int, heading: str) -> str:
        """The one that leaves this point."""
        (dx, dy), name = HEADINGS[heading], f"{heading} from {x} {y}"
        roads[name] = {
            "name": name,
            "shape": [(BLOCK * x, BLOCK * y), (BLOCK * (x + dx), BLOCK * (y + dy))],
        }
        if not (0 <= x < size and 0 <= y < size):
            roads[name]["entry"] = {"demand": east_west * (1 if dx else 0.6) / 3600}
        return name

    for x, y in product(range(size), repeat=2):
        coming = {h: road(x - dx, y - dy, h) for h, (dx, dy) in HEADINGS.items()}
        turns = [
            {"from": coming[one], "to": road(x, y, other), "share": 0.8 if one == other else 0.1}
            for one, other in product(HEADINGS, repeat=2)
            if HEADINGS[one] != tuple(-step for step in HEADINGS[other])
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
        defaults={**STREET, "jam_density": "150 veh/km", "length": BLOCK, "cell_length": 50},
        roads=list(roads.values()),
        junctions=junctions,
        signals=signals,
        controllers=[{"kind": kind, "signal": each["junction"]} for each in signals if kind],
    )


def main() -> None:
    kinds = {"fixed": None, "actuated": "actuated", "max-pressure": "max-pressure"}
    demands, figure = (200, 400, 600, 800, 900), Figure(figsize=(6, 3.6), layout="constrained")
    ax, means = figure.subplots(), []
    print(
        "| veh/h into each east-west street | fixed | actuated | max-pressure |\n|--:|--:|--:|--:|"
    )
    for demand in demands:
        plans = {
            name: signalised_grid(4, demand, kind).replace(warm_up="10 min")
            for name, kind in kinds.items()
        }
        study = trm.sweep(plans, replicas=6, seed=1)
        rows = [study.figures(number, "whole network", "delay_mean") for number in range(3)]
        means.append([row["mean"] for row in rows])
        changes = (
            f"{r['difference']:+.1f} ± {r['difference_high'] - r['difference']:.1f}"
            for r in rows[1:]
        )
        print(f"| {demand} | {means[-1][0]:.1f} s | {' | '.join(changes)} |", flush=True)
    ax.plot(demands, means, "o-", label=list(kinds))
    ax.set(
        xlabel="demand into each east-west street (veh/h)",
        ylabel="mean delay of a trip (s)",
        ylim=0,
    )
    ax.legend()
    save(figure, "control-grid")


if __name__ == "__main__":
    main()
