"""Delay against the length of the cycle, beside Webster's formula and the mean field."""

import numpy as np
from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form

DEMAND = 600 / 3600  # veh/s
SATURATION = 1800 / 3600  # veh/s
LOST = 10.0  # seconds of each cycle in which no phase is green


def approach(cycle: float, dispersion: float | None, duration: float) -> trm.Scenario:
    """Build the approach to one of two equal phases. A dispersion of 1 brings whole vehicles."""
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
    return trm.Scenario(duration=duration, warm_up=600, scale=64, road=road, light=light)


def webster(cycle: np.ndarray) -> np.ndarray:
    """Return the delay of Webster (1958): a uniform part, a random part and a fitted correction."""
    share = (cycle - LOST) / 2 / cycle
    load = DEMAND / (share * SATURATION)
    uniform = cycle * (1 - share) ** 2 / (2 * (1 - share * load))
    random = load**2 / (2 * DEMAND * (1 - load))
    return uniform + random - 0.65 * (cycle / DEMAND**2) ** (1 / 3) * load ** (2 + 5 * share)


def main(form: Form) -> None:
    cycles = form.pick(full=[36, 40, 45, 50, 60, 72, 90, 120], small=[45, 90])
    duration = form.pick(full=4200, small=780)
    figure = Figure(figsize=(6.5, 3.8), layout="constrained")
    ax = figure.subplots()
    fine = np.linspace(35, 120, 200)
    ax.plot(fine, webster(fine), "k--", label="Webster")
    print("| Delay, s | " + " | ".join(f"{cycle} s" for cycle in cycles) + " |")
    print("| Webster | " + " | ".join(f"{delay:.1f}" for delay in webster(np.array(cycles))) + " |")
    for label, dispersion, options in (
        ("chain, whole vehicles arrive", 1, {"replicas": form.pick(full=100, small=3)}),
        ("chain, single units arrive", None, {"replicas": form.pick(full=20, small=3)}),
        ("mean field", None, {"method": "mean-field"}),
    ):
        plans = {cycle: approach(cycle, dispersion, duration) for cycle in cycles}
        study = trm.sweep(plans, seed=1, **options)
        delays = study.table.query("place == 'light' and measure == 'delay_mean'")
        means = delays["mean"]
        ax.errorbar(cycles, means, yerr=delays.high - means, marker="o", ms=4, label=label)
        print(f"| {label} | " + " | ".join(f"{delay:.1f}" for delay in means) + " |")
    ax.set(xlabel="cycle (s)", ylabel="mean delay (s)", ylim=(0, 60))
    ax.legend()
    form.save(figure, "control-cycle")


if __name__ == "__main__":
    main(chosen_form(__doc__))
