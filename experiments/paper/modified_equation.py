"""The shape of a shock under mass action and Lax-Friedrichs, beside their modified equations."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form

COURANT = 0.4
DURATION = 1.0
# Those of the paper's caption, and a jump of 0.7, which gives the widths that its text states.
JUMPS = ((0.1, 0.9), (0.2, 0.9))


def compare_shapes(ax: Axes, left: float, right: float, dx: float) -> None:
    """Draw the shock between two densities under each scheme, and print its rows of the table."""
    road = trm.Road(
        name="road",
        length=1,
        cell_length=dx,
        free_speed=1,
        jam_density=1,
        entry="copy",
        exit="copy",
        initial_density=[
            {"from": 0, "to": 0.5, "density": left},
            {"from": 0.5, "to": 1, "density": right},
        ],
    )
    scenario = trm.Scenario(duration=DURATION, road=road)
    step = COURANT * dx
    results = {
        "mass-action": trm.simulate(scenario, method="discrete", time_step=step),
        "lax-friedrichs": trm.analysis.lax_friedrichs(
            scenario, diffusion=dx / (2 * step), time_step=step
        ),
    }
    offsets = np.linspace(-14, 14, 561)
    for number, (scheme, result) in enumerate(results.items()):
        wave = trm.analysis.travelling_wave(road, left, right, time_step=step, scheme=scheme)
        front = wave.at + wave.speed * DURATION
        density = result.density_mean[-1]
        ax.plot((result.x - front) / dx, density, "o", ms=3.5, color=f"C{number}", label=scheme)
        profile = wave.density(front + offsets * dx, DURATION)
        ax.plot(offsets, profile, color=f"C{number}", lw=1, label="its modified equation")
        gap = float(abs(density - wave.density(result.x, DURATION)).max()) / (right - left)
        print(f"| {left} to {right} | {scheme} | {5 * wave.width / dx:.2f} | {gap:.1%} |")
    exact = trm.analysis.riemann(road, left, right).density(front + offsets * dx, DURATION)
    ax.plot(offsets, exact, color="black", lw=1, label="exact")
    ax.set(xlim=(-14, 14), xlabel="cells from the shock", title=f"{left} to {right}")


def main(form: Form) -> None:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    print("| Jump | Scheme | 5σ in cells | Largest gap, of the jump |\n|---|---|--:|--:|")
    for ax, (left, right) in zip(axes, JUMPS, strict=True):
        compare_shapes(ax, left, right, dx=form.pick(full=1e-3, small=1e-2))
    axes[0].set_ylabel("density")
    axes[0].legend(frameon=False, fontsize="small")
    form.save(figure, "paper-modified-equation")


if __name__ == "__main__":
    main(chosen_form(__doc__))
