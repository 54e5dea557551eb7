"""A shock that stands still in the mean field, and wanders in the chain."""

import numpy as np
from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.saving import save

CELLS, BEHIND, AHEAD, DURATION = 600, 0.2, 0.8, 400

start = [{"from": 0, "to": 300, "density": BEHIND}, {"from": 300, "to": CELLS, "density": AHEAD}]
ends = {"entry": {"density": BEHIND}, "exit": {"density": AHEAD}}
road = trm.Road(
    name="road",
    length=CELLS,
    cells=CELLS,
    free_speed=1,
    jam_density=1,
    initial_density=start,
    initial="binomial",
    **ends,
)
scenario = trm.Scenario(duration=DURATION, record_every=10, road=road)
# Ferrari and Fontes (1994), for one place to a cell. K places divide it by K.
diffusion = (BEHIND * (1 - BEHIND) + AHEAD * (1 - AHEAD)) / (AHEAD - BEHIND)

figure = Figure(figsize=(10, 3.6), layout="constrained")
left, right = figure.subplots(1, 2)
for scale in (1, 4, 16):
    result = trm.simulate(scenario, 2000, 1, scale=scale, keep_counts=True)
    # The best step through a profile stands where the running excess over 1/2 is least.
    position = (
        np.cumsum(result["count"].values / scale - 0.5, axis=2, dtype="f4").argmin(axis=2) - 299.0
    )
    variance, times = position.var(axis=0, ddof=1), result.time.values
    growth = np.diff(position[:, [10, -1]] ** 2, axis=1) / (DURATION - 100)
    error = growth.std() / len(growth) ** 0.5
    print(
        f"K = {scale}: the variance grows at {growth.mean():.4f} ± {error:.4f}; "
        f"theory {diffusion / scale:.4f}"
    )
    (points,) = right.plot(times, variance, ".", label=f"K = {scale}")
    right.plot(times, diffusion / scale * times, color=points.get_color(), lw=1)
    if scale == 1:
        left.plot(times, position[:12].T, lw=0.8)
left.set(xlabel="time (dx/v)", ylabel="place of the shock (cells), K = 1")
right.set(xlabel="time (dx/v)", ylabel="its variance (cells²); lines are theory")
right.legend()
save(figure, "shock")
