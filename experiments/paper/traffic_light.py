"""The density around the paper's traffic light, in the ODE and in the mean of the chain."""

from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form


def main(form: Form) -> None:
    scenario = trm.load("traffic-light")
    light_position = scenario.lights[0].at
    jam = scenario.roads[0].jam_density
    limit = trm.mean_field(scenario)
    ensemble = trm.simulate(scenario, replicas=form.pick(full=200, small=2), seed=1)
    minutes = limit.time / 60

    figure = Figure(figsize=(11, 3.1), layout="constrained")
    field, near, far = figure.subplots(1, 3)
    trm.plot.space_time(limit, ax=field)
    for ax, distance in ((near, 52.5), (far, 1002.5)):
        for offset, colour in ((-distance, "C0"), (distance, "C1")):
            cell = int(abs(limit.x - (light_position + offset)).argmin("cell"))
            ode = limit.density_mean[:, cell] / jam
            ax.plot(minutes, ensemble.density_mean[:, cell] / jam, color=colour, lw=3, alpha=0.3)
            ax.plot(minutes, ode, color=colour, lw=1.2, label=f"{offset:+g} m")
            span = f"from {ode.min():.3f} to {ode.max():.3f}"
            print(f"{offset:+7g} m: the ODE runs {span} of the jam")
        for start, end in zip(limit.red_start / 60, limit.red_end / 60, strict=True):
            ax.axvspan(start, end, color="red", alpha=0.08, lw=0)
        ax.set(xlabel="time (min)", ylabel="density / jam density", xlim=(0, 10), ylim=(-0.03, 1.2))
        ax.legend(loc="upper center", ncols=2, frameon=False, fontsize="small")
    form.save(figure, "paper-traffic-light")


if __name__ == "__main__":
    main(chosen_form(__doc__))
