"""A real approach in Oregon, under its logged greens and under two other controls.

    python -m experiments.control.oregon FOLDER

FOLDER holds arrivals.csv and greens.csv, derived from the test data of Shawn Strasser's atspm.
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.saving import save

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
folder, start = parser.parse_args().folder, "2024-05-13 15:00:00"

counts = {"file": folder / "arrivals.csv", "time": "time", "value": "vehicles", "unit": "veh/min"}
# The log says nothing of the road, so these are usual values.
road = trm.Road(
    name="approach",
    length="600 m",
    lanes=2,
    cell_length="40 m",
    diagram="triangular",
    free_speed="60 km/h",
    capacity="1900 veh/h",
    jam_density="150 veh/km",
    entry={"demand": counts},
)
light = trm.Light(name="light", road="approach", at="600 m", green=83, red=47)
fixed = trm.Scenario(
    duration="3 h", record_every=2, warm_up="5 min", scale=16, road=road, light=light
)
controls = {
    "logged greens": {"kind": "replay", "log": {"file": folder / "greens.csv", "start": start}},
    "actuated": {"kind": "actuated", "min_green": 30, "max_green": 110},
}
logged, actuated = (
    fixed.replace(controllers=[{"light": "light", **each}]) for each in controls.values()
)
study = trm.sweep(
    {"logged greens": logged, "fixed": fixed, "actuated": actuated}, seed=1, place="light"
)
print(study.summary())
print(
    study.table.query("place == 'light'")
    .pivot(index="alternative", columns="measure", values="mean")
    .round(2)
    .to_string()
)

result, limit = trm.simulate(logged, 100, seed=1), trm.mean_field(logged, measures=True)
print(
    f"Arrivals: {float(result.arrived[:, -1].mean()):,.0f}; "
    f"delay in the mean field: {float(limit.delay_mean[0]):.1f} s"
)
figure = Figure(figsize=(9, 3), layout="constrained")
trm.plot.queue(result, limit, ax=figure.subplots()).set_xlim(1.25, 2)
save(figure, "control-oregon")
