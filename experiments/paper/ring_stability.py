"""A jam on a ring dissolves: the Lyapunov function falls, and no cell empties or fills."""

import numpy as np
from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form

RING = trm.Road(
    name="ring",
    ring=True,
    length="1 km",
    cells=20,
    free_speed="50 km/h",
    jam_density="160 veh/km",
    initial_density=[
        {"from": 0, "to": 300, "density": "159 veh/km"},
        {"from": 300, "to": 1000, "density": "1 veh/km"},
    ],
)


def main(form: Form) -> None:
    scenario = trm.Scenario(duration="10 min", record_every="0.5 s", road=RING)
    limit = trm.mean_field(scenario)
    minutes = limit.time / 60
    value = 1000 * trm.analysis.lyapunov(limit, RING)

    figure = Figure(figsize=(11, 3.1), layout="constrained")
    decay, rate, bounds = figure.subplots(1, 3)
    for scale in form.pick(full=(1, 100, 10_000), small=(1, 100)):
        run = trm.simulate(scenario, seed=1, scale=scale)
        path = 1000 * trm.analysis.lyapunov(run, RING, path=True)
        decay.semilogy(minutes, path, lw=0.6, label=f"one run, Ω = {scale:,}")
        print(f"scale {scale:,}: V averages {path[-240:].mean():.3g} veh/km in the last 2 min")
    decay.semilogy(minutes, value, color="black", label="ODE")
    decay.set_ylabel("V (veh/km)")

    fall = -value.differentiate("time", edge_order=2)
    least = 1000 * trm.analysis.lyapunov_decay(limit, RING)
    rate.semilogy(minutes, fall, color="black", label="ODE")
    rate.semilogy(minutes, least, "--", label="the paper's lower bound")
    rate.set_ylabel("−dV/dt (veh/km/s)")

    density = 1000 * limit.density_mean
    level = 1000 * trm.analysis.ring_equilibrium(RING).density
    bounds.plot(minutes, density.max("cell"), label="fullest cell")
    bounds.plot(minutes, density.min("cell"), label="emptiest cell")
    bounds.axhline(level, color="black", ls=":", lw=1, label="equilibrium")
    bounds.set(ylabel="density in the ODE (veh/km)", ylim=(0, 1000 * RING.jam_density))
    for ax in (decay, rate, bounds):
        ax.set(xlabel="time (min)", xlim=(0, 10))
        ax.legend(frameon=False, fontsize="small", loc="lower left" if ax is decay else "best")
    form.save(figure, "paper-ring")

    rises = np.sum(np.diff(value) > 0)
    print(f"V falls from {value[0]:.0f} to {value[-1]:.2g} veh/km, and rises {rises} times")
    print(f"It falls at least {(fall / least).min():.2f} times as fast as the bound")
    print(f"The density stays within {density.min():.2f} and {density.max():.2f} veh/km")
    print(f"It ends within {abs(density[-1] - level).max():.2f} of {level:.1f} veh/km")


if __name__ == "__main__":
    main(chosen_form(__doc__))
