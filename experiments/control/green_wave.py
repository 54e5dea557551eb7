"""Delay on the `corridor` example against the offset from each signal to the next."""

from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.saving import save

OFFSETS = range(0, 72, 6)


def corridor(offset: int) -> trm.Scenario:
    keys = {f"signal.{n}.offset": f"{n * offset} s" for n in range(3)}
    whole_vehicles = {"road.main 1.entry.dispersion": 1, "warm_up": "4 min", "duration": "28 min"}
    return trm.load("corridor", keys | whole_vehicles)


plans = {offset: corridor(offset) for offset in OFFSETS}
study, figure = (
    trm.sweep(plans, replicas=40, seed=1),
    Figure(figsize=(10, 3.8), layout="constrained"),
)
print(study.summary())
left, right = figure.subplots(1, 2, width_ratios=[2, 3])
trm.plot.sweep(study, ax=left).set_xlabel("offset between neighbours (s)")
best = study.table.query("place == 'whole network' and measure == 'delay_mean'").nsmallest(
    1, "mean"
)
run = trm.simulate(plans[best.scenario.item()], seed=1, trips=True)
trm.plot.trajectories(run, [f"main {n}" for n in range(1, 5)], ax=right).set_xlim(6, 11)
for bands in right.collections:
    bands.set_clip_on(True)
save(figure, "control-green-wave")
