"""The count past a light that releases a long queue, against the Tracy-Widom law."""

import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats

import trm_stochastic as trm

from experiments.form import Form, chosen_form

TIMES = (50, 200, 800)


def tracy_widom(s: float) -> float:
    """Return the GUE distribution function, as the Airy kernel's determinant (Bornemann 2010)."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    x = s + 8 * (nodes + 1)
    root = np.sqrt(8 * weights)
    ai, slope, _, _ = special.airy(x)
    kernel = (np.outer(ai, slope) - np.outer(slope, ai)) / (x[:, None] - x + np.eye(60))
    np.fill_diagonal(kernel, slope**2 - x * ai**2)
    return np.linalg.det(np.eye(60) - root[:, None] * kernel * root)


def reduced_counts(time: int, replicas: int) -> np.ndarray:
    """Return chi for each replica, where the count is t/4 - 2^(-4/3) t^(1/3) chi.

    The law is that of Johansson (2000). A whole count lies 1/2 below the continuous one.
    """
    half = time // 2 + 50  # no news of the road's ends gets back to the light in time
    queue = [{"from": 0, "to": half, "density": 1}]
    road = trm.Road(
        name="road",
        length=2 * half,
        cells=2 * half,
        free_speed=1,
        jam_density=1,
        initial_density=queue,
    )
    light = trm.Detector(name="light", road="road", at=half)
    scenario = trm.Scenario(duration=time, record_every=time, road=road, detector=light)
    passed = trm.simulate(scenario, replicas, seed=1).passed.values[:, -1, 0]
    return (time / 4 - (passed + 0.5)) / (2 ** (-4 / 3) * time ** (1 / 3))


def main(form: Form) -> None:
    replicas = form.pick(full=20_000, small=100)
    figure = Figure(figsize=(6.5, 3.6), layout="constrained")
    ax = figure.subplots()
    s = np.linspace(-6, 3, 181)
    density = np.gradient([tracy_widom(each) for each in s], s)
    ax.plot(s, density, "k", lw=1, label="Tracy-Widom")
    mean = np.trapezoid(s * density, s)
    variance = np.trapezoid((s - mean) ** 2 * density, s)
    skewness = np.trapezoid((s - mean) ** 3 * density, s) / variance**1.5
    print("| | Mean | Variance | Skewness |\n|---|--:|--:|--:|")
    for time in TIMES:
        chi = reduced_counts(time, replicas)
        values, counts = np.unique(chi, return_counts=True)
        ax.plot(values, counts / replicas / np.diff(values).min(), "o", ms=4, label=f"t = {time}")
        print(f"| t = {time} | {chi.mean():.2f} | {chi.var():.2f} | {stats.skew(chi):.2f} |")
    print(f"| Tracy-Widom | {mean:.2f} | {variance:.2f} | {skewness:.2f} |")
    ax.set(
        xlabel="reduced count χ",
        ylabel="probability density",
        yscale="log",
        ylim=(1e-4, 1),
        xlim=(-5.5, 2.5),
    )
    ax.legend()
    form.save(figure, "tracy-widom")


if __name__ == "__main__":
    main(chosen_form(__doc__))
