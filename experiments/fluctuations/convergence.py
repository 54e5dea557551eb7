"""The approach to the mean field, for a smooth flux and on a kink, and what theory adds to it."""

import numpy as np
from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.saving import save

STREET = {
    "name": "main",
    "cell_length": "40 m",
    "free_speed": "50 km/h",
    "jam_density": "150 veh/km",
}
road = trm.Road(
    length="400 m", initial_density="75 veh/km", entry={"density": "75 veh/km"}, **STREET
)
light = trm.Light(name="light", road="main", at="240 m", green="20 s", red="15 s")
smooth = trm.Scenario(duration="105 s", record_every="3 s", road=road, light=light)
# The entry offers just the capacity, which puts every cell on the kink of the triangle.
triangle = {"diagram": "triangular", "capacity": "1875 veh/h", "initial_density": "37.5 veh/km"}
kinked = smooth.replace(
    roads=[road.replace(**triangle, entry={"density": "37.5 veh/km"})], lights=[]
)


def root_mean_square(values: object) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


figure = Figure(figsize=(10, 4), layout="constrained")
for ax, title, study in zip(
    figure.subplots(1, 2),
    ("Mass action with a light", "Godunov at capacity"),
    (
        trm.converge(smooth, [1, 2, 4, 8, 16], 40_000, 1),
        trm.converge(kinked, [16, 32, 64, 128, 256], 512, 1),
    ),
    strict=True,
):
    print(study.summary(), end="\n\n")
    trm.plot.convergence(study, ax=ax).set_title(title, loc="left")
save(figure, "convergence")

runs, noise = (
    trm.simulate(smooth, 15_000, 1, scale=100),
    trm.simulate(smooth, method="linear-noise", scale=100),
)
ratio = (noise.density_std / runs.density_std)[1:].values - 1
print(
    f"Scale 100: the deviation is off by {root_mean_square(ratio):.2%}, "
    f"and at worst by {abs(ratio).max():.2%}"
)

runs, noise = (
    trm.simulate(smooth, 300_000, 1, scale=10),
    trm.simulate(smooth, method="linear-noise", scale=10),
)
floor = root_mean_square(runs.density_std) ** 2 / 300_000
before, after = (
    root_mean_square(runs.density_mean - each.density_mean)
    for each in (trm.mean_field(smooth), noise)
)
left = np.sqrt(max(after**2 - floor, 0) / (before**2 - floor))
print(
    f"Scale 10: the correction removes {1 - after / before:.0%} of the gap, "
    f"or {1 - left:.0%} of the bias"
)

runs = trm.simulate(smooth, 10_000, 1, method="leap", scale=10_000)
noise = trm.simulate(smooth, method="linear-noise", scale=10_000)
gap, ratio = (
    (runs.density_mean - noise.density_mean) / runs.jam_density,
    runs.density_std / noise.density_std - 1,
)
print(
    f"Scale 10,000: leap is off by at most {abs(gap).max():.2%} of the jam density, "
    f"and {abs(ratio[1:]).max():.1%} in the deviation"
)
