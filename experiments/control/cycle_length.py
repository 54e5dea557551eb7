"""Delay against the length of the cycle, beside Webster's formula and the mean field."""

import numpy as np
from matplotlib.figure import Figure

import trm_stochastic as trm
from trm_stochastic.common.wording import plus_minus

from experiments.form import Form, chosen_form

DEMAND = 600 / 3600  # veh/s
SATURATION = 1800 / 3600  # veh/s
LOST = 10.0  # seconds of each cycle in which no phase is green


def approach(cycle: float, duration: float) -> trm.Scenario:
    """Build the approach to one of two equal phases. Its amber makes up for its start."""
    road = trm.Road(name="main", length=300, capacity=SATURATION, entry={"demand": DEMAND})
    green = (cycle - LOST) / 2
    light = trm.Light(name="light", road="main", at=300, green=green, red=cycle - green)
    return trm.Scenario(duration=duration, warm_up=600, vehicles={}, road=road, light=light)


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
    plans = {cycle: approach(cycle, duration) for cycle in cycles}
    for label, options in (
        ("whole vehicles", {"replicas": form.pick(full=400, small=3)}),
        ("mean field", {"method": "mean-field"}),
    ):
        study = trm.sweep(plans, seed=1, **options)
        delays = study.table.query("place == 'light' and measure == 'delay_mean'")
        means = delays["mean"]
        ax.errorbar(cycles, means, yerr=delays.high - means, marker="o", ms=4, label=label)
        print(f"| {label} | " + " | ".join(map(plus_minus, means, delays.high - means)) + " |")
    ax.set(xlabel="cycle (s)", ylabel="mean delay (s)", ylim=(0, 60))
    ax.legend(title="bars span 95 % intervals")
    form.save(figure, "control-cycle")


if __name__ == "__main__":
    main(chosen_form(__doc__))
