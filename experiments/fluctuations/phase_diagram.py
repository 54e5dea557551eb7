"""The flow of an open road with one place to a cell, against the exact one."""

from math import factorial

import numpy as np
from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.saving import save

CELLS, RATES = 30, np.linspace(0.1, 1, 10)


def exact_flow(alpha: float, beta: float) -> float:
    """Derrida, Evans, Hakim and Pasquier (1993)."""

    def partition(n: int) -> float:
        return sum(
            p
            * factorial(2 * n - 1 - p)
            / (factorial(n) * factorial(n - p))
            * sum(alpha**-k * beta ** (k - p) for k in range(p + 1))
            for p in range(1, n + 1)
        )

    return partition(CELLS - 1) / partition(CELLS)


def sampled(alpha: float, beta: float) -> tuple[float, float, float]:
    """The flow with its standard error, and the mean density, over the second half of a run."""
    ends = {"entry": {"density": alpha}, "exit": {"density": round(1 - beta, 9)}}
    road = trm.Road(name="road", length=CELLS, cells=CELLS, free_speed=1, jam_density=1, **ends)
    result = trm.simulate(trm.Scenario(duration=8000, record_every=100, road=road), 50, 1)
    late = result.sel(time=slice(4000, None))
    flows = (late.exited[:, -1] - late.exited[:, 0]).values / 4000
    return flows.mean(), flows.std(ddof=1) / 50**0.5, float(late.density_mean.mean())


flow, error, density = np.moveaxis([[sampled(a, b) for a in RATES] for b in RATES], -1, 0)
truth = np.array([[exact_flow(a, b) for a in RATES] for b in RATES])
off = (flow - truth) / error
print(
    f"Off by at most {abs(flow / truth - 1).max():.1%}; "
    f"{np.sqrt(np.mean(off**2)):.2f} standard errors in root mean square"
)

figure = Figure(figsize=(10, 3.8), layout="constrained")
left, right = figure.subplots(1, 2)
figure.colorbar(
    left.pcolormesh(RATES, RATES, density, cmap="YlGnBu", vmin=0, vmax=1),
    label="mean share of the jam density",
)
left.plot([0.05, 0.5, 0.5, np.nan, 0.5, 1.05], [0.05, 0.5, 1.05, np.nan, 0.5, 0.5], "k--", lw=1)
left.set(xlabel="entry rate α", ylabel="exit rate β")
fine = np.linspace(0.05, 1, 96)
for row in (1, 3, 9):
    (line,) = right.plot(fine, [exact_flow(alpha, RATES[row]) for alpha in fine], lw=1)
    right.plot(RATES, flow[row], "o", color=line.get_color(), ms=4, label=f"β = {RATES[row]:.1f}")
right.set(xlabel="entry rate α", ylabel="flow (v/dx); lines are exact")
right.legend()
save(figure, "phase-diagram")
