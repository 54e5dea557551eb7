"""The density around the paper's traffic light, in the ODE and in the mean of the chain."""

from matplotlib import pyplot

import trm_stochastic as trm

from experiments.saving import save

scenario = trm.load("traffic-light")
(light,), (road,) = scenario.lights, scenario.roads
limit, ensemble = trm.mean_field(scenario), trm.simulate(scenario, replicas=200, seed=1)
minutes = limit.time / 60

figure, (field, *panels) = pyplot.subplots(1, 3, figsize=(11, 3.1), layout="constrained")
trm.plot.space_time(limit, ax=field)
for ax, distance in zip(panels, (52.5, 1002.5), strict=True):
    for offset, colour in ((-distance, "C0"), (distance, "C1")):
        cell = int(abs(limit.x - (light.at + offset)).argmin("cell"))
        ode, mean = (each.density_mean[:, cell] / road.jam_density for each in (limit, ensemble))
        ax.plot(minutes, mean, color=colour, lw=3, alpha=0.3)
        ax.plot(minutes, ode, color=colour, lw=1.2, label=f"{offset:+g} m")
        print(f"{offset:+7g} m: the ODE runs from {ode.min():.3f} to {ode.max():.3f} of the jam")
    for start, end in zip(limit.red_start / 60, limit.red_end / 60, strict=True):
        ax.axvspan(start, end, color="red", alpha=0.08, lw=0)
    ax.set(xlabel="time (min)", ylabel="density / jam density", xlim=(0, 10), ylim=(-0.03, 1.2))
    ax.legend(loc="upper center", ncols=2, frameon=False, fontsize="small")
save(figure, "paper-traffic-light")
