"""Predict a detector on Interstate 15 from its two neighbours, on days that the fit has not seen.

    python -m experiments.interstate_15 FOLDER [FIGURE.png]

FOLDER holds detectors.csv, with the data of Yuan, Zhang, Yang and Zhe (2021), Transportation
Research Part B 146, 88-110.
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import trm_stochastic as trm

MIDDLE = "289.09"
STRETCH = {"from_": 288.84, "to": 289.34, "exclude": MIDDLE, "cell_length": "200 m"}
INTERVAL, RECORDS_IN_INTERVAL = 300, 60
FIT, TEST = slice(3 * 288), slice(-4 * 288, None)
# The second and the last but one of 39 runs bound a 40th with a probability of 90 %.
BATCHES, BATCH = 3, 13
MPH = 0.44704
CONGESTED = 45  # mph


def readings(result: xr.Dataset) -> np.ndarray:
    """Counts and speeds in mph, as the detector would give them: quantity, (replica,) interval."""
    at = result.sel(detector=MIDDLE)
    counts = np.diff(at.passed.values[..., ::RECORDS_IN_INTERVAL])
    density = at.detector_density.values[..., 1:].reshape(*counts.shape, -1).mean(axis=-1)
    return np.array([counts, counts / INTERVAL / np.where(density > 0, density, np.nan) / MPH])


def finely_recorded(scenario: trm.Scenario, **road_keys: object) -> trm.Scenario:
    road = scenario.roads[0].replace(**road_keys)
    return scenario.replace(roads=[road], record_every=INTERVAL / RECORDS_IN_INTERVAL)


def chain(scenario: trm.Scenario) -> np.ndarray:
    """The mean of the runs and the ends of their 90 % band."""
    batches = (trm.simulate(scenario, BATCH, seed, progress=False) for seed in range(BATCHES))
    runs = np.concatenate([readings(batch) for batch in batches], axis=1)
    band = np.nanquantile(runs, [0.05, 0.95], axis=1, method="weibull")
    return np.array([np.nanmean(runs, axis=1), *band])


def with_past_errors(prediction: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """A method without noise gets its band from its own errors on the days of the fit."""
    band = np.quantile((truth - prediction)[:, FIT], [0.05, 0.95], axis=1)
    return prediction[:, TEST] + np.array([[0, 0], *band])[..., None]


def report(predictions: dict[str, np.ndarray], truth: np.ndarray) -> None:
    slow = truth[1] < CONGESTED
    print(f"\n{truth.shape[1]:,} intervals, of which {slow.sum()} are below {CONGESTED} mph")
    for row, quantity in enumerate(("Count in 5 min", "Speed in mph")):
        print(f"\n| {quantity} | RMSE | Congested | Bias | Band width | Coverage | Congested |")
        print("|---" + "|--:" * 6 + "|")
        for name, prediction in predictions.items():
            mean, low, high = prediction[:, row]
            error, inside = mean - truth[row], (low <= truth[row]) & (truth[row] <= high)
            print(
                f"| {name} | {np.sqrt(np.mean(error**2)):.1f} "
                f"| {np.sqrt(np.mean(error[slow] ** 2)):.1f} | {error.mean():+.1f} "
                f"| {np.mean(high - low):.1f} | {100 * inside.mean():.0f} % "
                f"| {100 * inside[slow].mean():.0f} % |"
            )


def draw(predictions: dict[str, np.ndarray], truth: np.ndarray, path: Path) -> None:
    shown = slice(5 * 12, 21 * 12)
    hours = (np.arange(288)[shown] + 0.5) / 12
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    axes = figure.subplots(2, sharex=True)
    for row, (ax, label) in enumerate(zip(axes, ("count in 5 min", "speed (mph)"), strict=True)):
        mean, low, high = predictions["Chain, scale 1"][:, row, shown]
        ax.fill_between(
            hours, low, high, color="#1f6fb2", alpha=0.2, lw=0, label="90 % of the runs"
        )
        ax.plot(hours, mean, c="#1f6fb2", lw=1, label="chain, scale 1")
        for name, colour in (("Mean field", "#1a9850"), ("Interpolation", "#d9730d")):
            ax.plot(hours, predictions[name][0, row, shown], c=colour, lw=1, label=name.lower())
        ax.plot(hours, truth[row, shown], "k.", ms=3, label="measured")
        ax.set_ylabel(label)
    axes[0].set_title(f"Milepost {MIDDLE} on day 4", loc="left")
    axes[1].set(xlabel="hour", xlim=(5, 21))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(path, dpi=90)


def main(folder: Path, figure: Path | None) -> None:
    table, common = folder / "detectors.csv", {**STRETCH, "fit_days": "1-3", "seed": 1}
    week = trm.calibrate(table, duration="7 d", **common)
    print(week.summary())
    measured = np.array([week.detectors.flow * INTERVAL, week.detectors.speed / MPH])
    truth, road = measured[:, 1], week.scenario.roads[0]
    predictions = {}
    for scale in (1, 16):
        later = trm.calibrate(table, start="3 d", duration="4 d", scale=scale, **common).scenario
        predictions[f"Chain, scale {scale}"] = chain(finely_recorded(later))
        if scale == 1:
            poisson = finely_recorded(later, entry={"demand": later.roads[0].entry.demand})
            predictions["Chain, scale 1, no dispersion"] = chain(poisson)
    # The mean field loses nothing to noise, so it states the capacity that was measured.
    smooth = finely_recorded(week.scenario, capacity=week.diagram.capacity / road.lanes)
    predictions["Mean field"] = with_past_errors(readings(trm.mean_field(smooth)), truth)
    predictions["Interpolation"] = with_past_errors(measured[:, [0, 2]].mean(axis=1), truth)
    report(predictions, truth[:, TEST])
    if figure is not None:
        draw(predictions, truth[:, TEST], figure)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("figure", type=Path, nargs="?")
    try:
        main(**vars(parser.parse_args()))
    except trm.InputError as error:
        parser.error(str(error))
