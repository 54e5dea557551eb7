"""The paper's roundabout at the end of its peak, and the way across it from the west."""

from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form


def main(form: Form) -> None:
    result = trm.simulate(trm.load("roundabout"), replicas=form.pick(full=100, small=2), seed=1)
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    trm.plot.network_map(result, "8 min", ax=left)
    trm.plot.space_time(result, "west in, west arc, south arc, east out", ax=right)
    form.save(figure, "paper-roundabout")


if __name__ == "__main__":
    main(chosen_form(__doc__))
