"""Redraw the figure of the README."""

from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form


def main(form: Form) -> None:
    scenario = trm.load("traffic-light")
    result = trm.simulate(scenario, replicas=form.pick(full=100, small=2), seed=1)
    limit = trm.mean_field(scenario)

    figure = Figure(figsize=(10, 2.9), layout="constrained")
    left, middle, right = figure.subplots(1, 3, sharey=True)
    trm.plot.space_time(result, show="path", colorbar=False, ax=left)
    trm.plot.space_time(result, colorbar=False, ax=middle).set_ylabel("")
    trm.plot.space_time(limit, ax=right).set_ylabel("")
    figure.savefig(form.figure_path("traffic-light"), dpi=110)


if __name__ == "__main__":
    main(chosen_form(__doc__))
