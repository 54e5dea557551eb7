"""Appendix B: the errors of each scheme on a shock and on a rarefaction."""

import numpy as np
from matplotlib import pyplot

import trm_stochastic as trm

from experiments.saving import save

LENGTH, JAM, SPEED, DURATION = 20, 100, 100, 2 / 60
PROBLEMS = {"shock": (10, 80), "rarefaction": (80, 10)}
SCHEMES = ("mass-action", "godunov", "capacity", "lax-friedrichs")
FORMS = ("semi-discrete", "discrete")
CELLS = (50, 100, 200, 400, 800)


def errors(left: float, right: float, scheme: str, cells: int) -> list[tuple[float, float]]:
    """Both norms, for each of the forms."""
    road = trm.Road(
        name="road",
        length=LENGTH,
        cells=cells,
        free_speed=SPEED,
        jam_density=JAM,
        flux=None if scheme == "lax-friedrichs" else scheme,
        entry="copy",
        exit="copy",
        initial_density=[
            {"from": 0, "to": LENGTH / 2, "density": left},
            {"from": LENGTH / 2, "to": LENGTH, "density": right},
        ],
    )
    exact, step = trm.analysis.riemann(road, left, right), road.dx / (2 * SPEED)

    def norms(record_every: float, time_step: float | None) -> tuple[float, float]:
        scenario = trm.Scenario(duration=DURATION, record_every=record_every, road=road)
        if scheme == "lax-friedrichs":
            result = trm.analysis.lax_friedrichs(scenario, time_step=time_step)
        else:
            method = "discrete" if time_step else "mean-field"
            result = trm.simulate(scenario, method=method, time_step=time_step)
        found = trm.analysis.error_norms(result, exact, held=time_step is not None)
        return found.l1, found.linf

    return [norms(step / 8, None), norms(step, step)]


figure, axes = pyplot.subplots(2, 2, figsize=(9, 6), sharex=True, layout="constrained")
print("| Problem | Scheme | Form | P = 50 | 200 | 800 | Order |\n|---|---|---|--:|--:|--:|--:|")
for row, (problem, sides) in zip(axes, PROBLEMS.items(), strict=True):
    for number, scheme in enumerate(SCHEMES):
        table = np.array([errors(*sides, scheme, cells) for cells in CELLS])
        for form, norms, line in zip(FORMS, table.swapaxes(0, 1), ("-", "--"), strict=True):
            order = -np.polyfit(np.log(CELLS), np.log(norms[:, 0]), 1)[0]
            figures = " | ".join(f"{error:#.4g}" for error in norms[::2, 0])
            print(f"| {problem} | {scheme} | {form} | {figures} | {order:.2f} |")
            for ax, norm in zip(row, norms.T, strict=True):
                # Godunov's lines are wider, since those of the capacity flux can cover them.
                label, width = f"{scheme}, {form}", 3 if scheme == "godunov" else 1.2
                ax.loglog(CELLS, norm, line, color=f"C{number}", lw=width, label=label)
    for ax, name in zip(row, (r"$\|e\|_1$", r"$\|e\|_\infty$"), strict=True):
        ax.set(title=f"{problem}, {name}")
        ax.set_xticks(CELLS, map(str, CELLS))
        ax.set_xticks([], minor=True)
for ax in axes[-1]:
    ax.set_xlabel("cells")
figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize=8)
save(figure, "paper-riemann-errors")
