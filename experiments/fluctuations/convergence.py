"""The approach to the mean field, for a smooth flux and on a kink, and what theory adds to it."""

import numpy as np
from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form

STREET = {
    "name": "main",
    "cell_length": "40 m",
    "free_speed": "50 km/h",
    "jam_density": "150 veh/km",
}
ROAD = trm.Road(
    length="400 m", initial_density="75 veh/km", entry={"density": "75 veh/km"}, **STREET
)
LIGHT = trm.Light(name="light", road="main", at="240 m", green="20 s", red="15 s")
SMOOTH = trm.Scenario(duration="105 s", record_every="3 s", road=ROAD, light=LIGHT)
# The entry offers just the capacity, which puts every cell on the kink of the triangle.
TRIANGLE = {"diagram": "triangular", "capacity": "1875 veh/h", "initial_density": "37.5 veh/km"}
KINKED = SMOOTH.replace(
    roads=[ROAD.replace(**TRIANGLE, entry={"density": "37.5 veh/km"})], lights=[]
)


def root_mean_square(values: object) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def draw_orders(form: Form) -> None:
    smooth_replicas = form.pick(full=40_000, small=256)
    kinked_replicas = form.pick(full=512, small=16)
    studies = {
        "Mass action with a light": trm.converge(SMOOTH, [1, 2, 4, 8, 16], smooth_replicas, seed=1),
        "Godunov at capacity": trm.converge(
            KINKED, [16, 32, 64, 128, 256], kinked_replicas, seed=1
        ),
    }
    figure = Figure(figsize=(10, 4), layout="constrained")
    for ax, (title, study) in zip(figure.subplots(1, 2), studies.items(), strict=True):
        print(study.summary(), end="\n\n")
        trm.plot.convergence(study, ax=ax).set_title(title, loc="left")
    form.save(figure, "convergence")


def report_spread(replicas: int) -> None:
    """Compare the standard deviation of the linear noise with that of an ensemble."""
    runs = trm.simulate(SMOOTH, replicas, seed=1, scale=100)
    noise = trm.simulate(SMOOTH, method="linear-noise", scale=100)
    error = (noise.density_std / runs.density_std)[1:].values - 1
    print(
        f"Scale 100: the deviation is off by {root_mean_square(error):.2%}, "
        f"and at worst by {abs(error).max():.2%}"
    )


def report_correction(replicas: int) -> None:
    """Say how much nearer to an ensemble the corrected mean is than the mean field."""
    runs = trm.simulate(SMOOTH, replicas, seed=1, scale=10)
    noise = trm.simulate(SMOOTH, method="linear-noise", scale=10)
    before = root_mean_square(runs.density_mean - trm.mean_field(SMOOTH).density_mean)
    after = root_mean_square(runs.density_mean - noise.density_mean)
    sampling_variance = root_mean_square(runs.density_std) ** 2 / replicas
    if before**2 <= sampling_variance:
        print("Scale 10: there are too few replicas to see any bias")
        return
    bias_left = np.sqrt(max(after**2 - sampling_variance, 0) / (before**2 - sampling_variance))
    print(
        f"Scale 10: the correction removes {1 - after / before:.0%} of the gap, "
        f"or {1 - bias_left:.0%} of the bias"
    )


def report_leaping(replicas: int) -> None:
    """Compare leaping with the linear noise, at a scale where that is all but exact."""
    runs = trm.simulate(SMOOTH, replicas, seed=1, method="leap", scale=10_000)
    noise = trm.simulate(SMOOTH, method="linear-noise", scale=10_000)
    gap = (runs.density_mean - noise.density_mean) / runs.jam_density
    error = (runs.density_std / noise.density_std)[1:] - 1
    print(
        f"Scale 10,000: leap is off by at most {abs(gap).max():.2%} of the jam density, "
        f"and {abs(error).max():.1%} in the deviation"
    )


def main(form: Form) -> None:
    draw_orders(form)
    report_spread(replicas=form.pick(full=15_000, small=50))
    report_correction(replicas=form.pick(full=300_000, small=10_000))
    report_leaping(replicas=form.pick(full=10_000, small=50))


if __name__ == "__main__":
    main(chosen_form(__doc__))
