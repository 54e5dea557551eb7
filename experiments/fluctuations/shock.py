"""A shock that stands still in the mean field, and wanders in the chain."""

import numpy as np
from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form

CELLS = 600
MIDDLE = CELLS // 2
BEHIND, AHEAD = 0.2, 0.8  # the densities on the two sides
SETTLED = 100  # the time from which the growth is measured
DURATION = 400
# Ferrari and Fontes (1994), for one place to a cell. K places divide it by K.
DIFFUSION = (BEHIND * (1 - BEHIND) + AHEAD * (1 - AHEAD)) / (AHEAD - BEHIND)

ROAD = trm.Road(
    name="road",
    length=CELLS,
    cells=CELLS,
    free_speed=1,
    jam_density=1,
    initial_density=[
        {"from": 0, "to": MIDDLE, "density": BEHIND},
        {"from": MIDDLE, "to": CELLS, "density": AHEAD},
    ],
    initial="binomial",
    entry={"density": BEHIND},
    exit={"density": AHEAD},
)


def shock_positions(densities: np.ndarray) -> np.ndarray:
    """Return where the step that best fits each profile stands, in cells from the middle."""
    # It stands after the cell at which the running excess over 1/2 is least.
    excess = np.cumsum(densities - 0.5, axis=-1, dtype=np.float32)
    return excess.argmin(axis=-1) + 1.0 - MIDDLE


def main(form: Form) -> None:
    scenario = trm.Scenario(duration=DURATION, record_every=10, road=ROAD)
    replicas = form.pick(full=2000, small=12)
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    for scale in (1, 4, 16):
        result = trm.simulate(scenario, replicas, seed=1, scale=scale, keep_counts=True)
        times = result.time.values
        position = shock_positions(result["count"].values / scale)
        squares = position[:, np.isin(times, [SETTLED, DURATION])] ** 2
        growth = np.diff(squares, axis=1) / (DURATION - SETTLED)
        margin = 1.96 * growth.std() / replicas**0.5
        print(
            f"K = {scale}: the variance grows at {growth.mean():.4f} ± {margin:.4f} (95 %); "
            f"theory {DIFFUSION / scale:.4f}"
        )
        (points,) = right.plot(times, position.var(axis=0, ddof=1), ".", label=f"K = {scale}")
        right.plot(times, DIFFUSION / scale * times, color=points.get_color(), lw=1)
        if scale == 1:
            left.plot(times, position[:12].T, lw=0.8)
    left.set(xlabel="time (dx/v)", ylabel="place of the shock (cells), K = 1")
    right.set(xlabel="time (dx/v)", ylabel="its variance (cells²); lines are theory")
    right.legend()
    form.save(figure, "shock")


if __name__ == "__main__":
    main(chosen_form(__doc__))
