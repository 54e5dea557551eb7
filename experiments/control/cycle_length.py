"""Delay against the length of the cycle, beside Webster's formula and the mean field."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.saving import save

DEMAND, SATURATION, LOST = 600 / 3600, 1800 / 3600, 10.0
CYCLES = np.array([36, 40, 45, 50, 60, 72, 90, 120])


def approach(cycle: float, dispersion: float | None) -> trm.Scenario:
    """One of two equal phases. With a dispersion of 1, whole vehicles arrive at random."""
    road = trm.Road(
        name="main",
        length=300,
        cell_length=20,
        diagram="triangular",
        free_speed="50 km/h",
        capacity=SATURATION,
        jam_density="150 veh/km",
        entry={"demand": DEMAND, "dispersion": dispersion},
    )
    green = (cycle - LOST) / 2
    light = trm.Light(name="light", road="main", at=300, green=green, red=cycle - green)
    return trm.Scenario(duration=4200, warm_up=600, scale=64, road=road, light=light)


def webster(cycle: np.ndarray) -> np.ndarray:
    """Webster (1958): uniform delay, random delay and his fitted correction."""
    share = (cycle - LOST) / 2 / cycle
    load = DEMAND / (share * SATURATION)
    uniform = cycle * (1 - share) ** 2 / (2 * (1 - share * load))
    random = load**2 / (2 * DEMAND * (1 - load))
    return uniform + random - 0.65 * (cycle / DEMAND**2) ** (1 / 3) * load ** (2 + 5 * share)


def delays(dispersion: float | None, **options: object) -> pd.DataFrame:
    study = trm.sweep({c: approach(c, dispersion) for c in CYCLES.tolist()}, seed=1, **options)
    return study.table.query("place == 'light' and measure == 'delay_mean'")


figure = Figure(figsize=(6.5, 3.8), layout="constrained")
ax, fine = figure.subplots(), np.linspace(35, 120, 200)
ax.plot(fine, webster(fine), "k--", label="Webster")
print("| Delay, s | " + " | ".join(f"{cycle} s" for cycle in CYCLES) + " |")
print("| Webster | " + " | ".join(f"{delay:.1f}" for delay in webster(CYCLES)) + " |")
for label, table in {
    "chain, whole vehicles arrive": delays(1, replicas=100),
    "chain, single units arrive": delays(None, replicas=20),
    "mean field": delays(None, method="mean-field"),
}.items():
    ax.errorbar(CYCLES, table["mean"], table.high - table["mean"], marker="o", ms=4, label=label)
    print(f"| {label} | " + " | ".join(f"{delay:.1f}" for delay in table["mean"]) + " |")
ax.set(xlabel="cycle (s)", ylabel="mean delay (s)", ylim=(0, 60))
ax.legend()
save(figure, "control-cycle")
