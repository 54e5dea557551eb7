"""Appendix B: the errors of each scheme on a shock and on a rarefaction."""

import numpy as np
from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form

LENGTH = 20
JAM = 100
SPEED = 100
DURATION = 2 / 60
PROBLEMS = {"shock": (10, 80), "rarefaction": (80, 10)}
SCHEMES = ("mass-action", "godunov", "capacity", "lax-friedrichs")
LINE_STYLES = {"semi-discrete": "-", "discrete": "--"}


def errors(jump: tuple[float, float], scheme: str, kind: str, cells: int) -> tuple[float, float]:
    """Return the 1-norm and the maximum norm of the error of a discrete or semi-discrete scheme."""
    left, right = jump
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
    step = road.dx / (2 * SPEED)
    is_discrete = kind == "discrete"
    time_step = step if is_discrete else None
    scenario = trm.Scenario(duration=DURATION, record_every=time_step or step / 8, road=road)
    if scheme == "lax-friedrichs":
        result = trm.analysis.lax_friedrichs(scenario, time_step=time_step)
    else:
        method = "discrete" if is_discrete else "mean-field"
        result = trm.simulate(scenario, method=method, time_step=time_step)
    exact = trm.analysis.riemann(road, left, right)
    found = trm.analysis.error_norms(result, exact, held=is_discrete)
    return found.l1, found.linf


def main(form: Form) -> None:
    sizes = form.pick(full=(50, 100, 200, 400, 800), small=(10, 20))
    figure = Figure(figsize=(9, 6), layout="constrained")
    axes = figure.subplots(2, 2, sharex=True)
    printed_sizes = sizes[::2]
    print(f"| Problem | Scheme | Form | P = {' | '.join(map(str, printed_sizes))} | Order |")
    print("|---|---|---|" + "--:|" * (len(printed_sizes) + 1))
    for (left, right), (problem, jump) in zip(axes, PROBLEMS.items(), strict=True):
        for number, scheme in enumerate(SCHEMES):
            # Godunov's lines are wider, since those of the capacity flux can cover them.
            width = 3 if scheme == "godunov" else 1.2
            for kind, line in LINE_STYLES.items():
                l1, linf = np.transpose([errors(jump, scheme, kind, cells) for cells in sizes])
                slope, _ = np.polyfit(np.log(sizes), np.log(l1), deg=1)
                figures = " | ".join(f"{error:#.4g}" for error in l1[::2])
                print(f"| {problem} | {scheme} | {kind} | {figures} | {-slope:.2f} |")
                style = {"color": f"C{number}", "lw": width, "label": f"{scheme}, {kind}"}
                left.loglog(sizes, l1, line, **style)
                right.loglog(sizes, linf, line, **style)
        left.set_title(rf"{problem}, $\|e\|_1$")
        right.set_title(rf"{problem}, $\|e\|_\infty$")
    for ax in axes.flat:
        ax.set_xticks(sizes, map(str, sizes))
        ax.set_xticks([], minor=True)
    for ax in axes[-1]:
        ax.set_xlabel("cells")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize=8)
    form.save(figure, "paper-riemann-errors")


if __name__ == "__main__":
    main(chosen_form(__doc__))
