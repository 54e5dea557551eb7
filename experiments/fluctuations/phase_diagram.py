"""The flow of an open road with one place to a cell, against the exact one."""

from math import factorial

import numpy as np
from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form

CELLS = 30
RATES = np.linspace(0.1, 1, 10)


def exact_flow(alpha: float, beta: float) -> float:
    """Return the flow found by Derrida, Evans, Hakim and Pasquier (1993)."""

    def partition(n: int) -> float:
        return sum(
            p
            * factorial(2 * n - 1 - p)
            / (factorial(n) * factorial(n - p))
            * sum(alpha**-k * beta ** (k - p) for k in range(p + 1))
            for p in range(1, n + 1)
        )

    return partition(CELLS - 1) / partition(CELLS)


def sampled(alpha: float, beta: float, form: Form) -> tuple[float, float, float]:
    """Return the flow, its standard error and the mean density, over the second half of a run."""
    replicas = form.pick(full=50, small=8)
    half = form.pick(full=4000, small=400)
    ends = {"entry": {"density": alpha}, "exit": {"density": round(1 - beta, 9)}}
    road = trm.Road(name="road", length=CELLS, cells=CELLS, free_speed=1, jam_density=1, **ends)
    scenario = trm.Scenario(duration=2 * half, record_every=100, road=road)
    late = trm.simulate(scenario, replicas, seed=1).sel(time=slice(half, None))
    flows = (late.exited[:, -1] - late.exited[:, 0]).values / half
    return flows.mean(), flows.std(ddof=1) / replicas**0.5, float(late.density_mean.mean())


def main(form: Form) -> None:
    samples = [[sampled(alpha, beta, form) for alpha in RATES] for beta in RATES]
    flow, error, density = np.moveaxis(samples, source=-1, destination=0)
    truth = np.array([[exact_flow(alpha, beta) for alpha in RATES] for beta in RATES])
    errors_off = (flow - truth) / error
    print(
        f"Off by at most {abs(flow / truth - 1).max():.1%}; "
        f"{np.sqrt(np.mean(errors_off**2)):.2f} standard errors in root mean square"
    )

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    mesh = left.pcolormesh(RATES, RATES, density, cmap="YlGnBu", vmin=0, vmax=1)
    figure.colorbar(mesh, label="mean share of the jam density")
    # The borders of the three phases. The NaN lifts the pen.
    left.plot([0.05, 0.5, 0.5, np.nan, 0.5, 1.05], [0.05, 0.5, 1.05, np.nan, 0.5, 0.5], "k--", lw=1)
    left.set(xlabel="entry rate α", ylabel="exit rate β")
    fine = np.linspace(0.05, 1, 96)
    for row in (1, 3, 9):
        beta = RATES[row]
        (line,) = right.plot(fine, [exact_flow(alpha, beta) for alpha in fine], lw=1)
        right.plot(RATES, flow[row], "o", color=line.get_color(), ms=4, label=f"β = {beta:.1f}")
    right.set(xlabel="entry rate α", ylabel="flow (v/dx); lines are exact")
    right.legend()
    form.save(figure, "phase-diagram")


if __name__ == "__main__":
    main(chosen_form(__doc__))
