"""Delay of whole vehicles on the `corridor` example, against the offset between its signals."""

from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form


def corridor(offset: int) -> trm.Scenario:
    keys = {f"signal.{n}.offset": f"{n * offset} s" for n in range(3)}
    plain = trm.load("corridor", keys | {"warm_up": "4 min", "duration": "64 min"})
    return plain.replace(vehicles={}, scale=1)


def main(form: Form) -> None:
    offsets = form.pick(full=range(0, 72, 6), small=(0, 36))
    plans = {offset: corridor(offset) for offset in offsets}
    study = trm.sweep(plans, replicas=form.pick(full=100, small=6), seed=1)
    print(study.summary())

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    trm.plot.sweep(study, ax=left).set_xlabel("offset between neighbours (s)")
    delays = study.table.query("place == 'whole network' and measure == 'delay_mean'")
    best_offset = delays.nsmallest(1, "mean").scenario.item()
    run = trm.simulate(plans[best_offset], seed=1, trips=True)
    trm.plot.trajectories(run, [f"main {n}" for n in range(1, 5)], ax=right).set_xlim(6, 11)
    for bands in right.collections:
        bands.set_clip_on(True)
    form.save(figure, "control-green-wave")


if __name__ == "__main__":
    main(chosen_form(__doc__))
