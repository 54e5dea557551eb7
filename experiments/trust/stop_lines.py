"""Two real approaches in Oregon, fitted on one half of their logs and judged on the other.

    python -m experiments.trust.stop_lines FOLDER

FOLDER holds events-452.csv and events-1136.csv, from the test data of Shawn Strasser's atspm.
"""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import trm_stochastic as trm
from trm_stochastic.convert.event_log.outcome import ApproachCalibration

from experiments.figures import print_table
from experiments.form import Form, argument_parser

STOP_BARS = {"452": [19, 37], "1136": [19, 20]}
HALVES = {"second": {"fit_until": "50 %"}, "first": {"fit_from": "50 %"}}
# Each with its name in the result, the factor to its unit, and its decimals.
QUANTITIES = {
    "Saturation headway (s)": ("headway", 1, 2),
    "Variation of the headways": ("headway_cv", 1, 2),
    "Start-up lost time (s)": ("start_up", 1, 1),
    "Amber used (s)": ("amber_used", 1, 1),
    "Travel time between the detectors (s)": ("travel_time", 1, 1),
    "Counted only in advance (%)": ("advance_only", 100, 0),
    "Counted only at the stop bar (%)": ("stop_bar_only", 100, 0),
    "Arrivals on red that do not wait (%)": ("on_red", 100, 0),
}


def print_fits(fits: dict[str, ApproachCalibration]) -> None:
    rows = {}
    for label, (name, factor, decimals) in QUANTITIES.items():
        cells = []
        for fit in fits.values():
            found = getattr(fit, name)
            ends = (
                f"{factor * each:.{decimals}f}" for each in (found.value, found.low, found.high)
            )
            cells.append(("{}, assumed" if np.isnan(found.low) else "{} ({} to {})").format(*ends))
        rows[label] = cells
    scenarios = [fit.scenario for fit in fits.values()]
    rows["Stated headway (s)"] = [f"{1 / s.roads[0].capacity:.2f}" for s in scenarios]
    rows["Stated start-up time (s)"] = [f"{s.vehicles.start_up:.1f}" for s in scenarios]
    print_table("Fitted on the first half", [f"Signal {device}" for device in fits], rows)


def errors_with_defaults(fit: ApproachCalibration, seconds: int, result: xr.Dataset) -> np.ndarray:
    judged = fit.greens[~fit.greens.fitted & (fit.greens.seconds == seconds)]
    passed = result.passed.sel(detector="stop bar").mean("replica")
    starts = judged.start.to_numpy()
    before, after = (np.interp(each, passed.time, passed) for each in (starts, starts + seconds))
    return after - before - judged.logged.to_numpy()


def print_scores(half: str, fits: dict[str, ApproachCalibration], replicas: int) -> None:
    rows = {}
    for device, fit in fits.items():
        roads = [road.replace(capacity="1800 veh/h") for road in fit.scenario.roads]
        defaults = trm.simulate(fit.scenario.replace(vehicles={}, roads=roads), replicas, seed=1)
        for seconds, score in fit.scores.iterrows():
            own = fit.greens[fit.greens.seconds == seconds]
            guess = own.logged[own.fitted].mean() - own.logged[~own.fitted]
            rows[f"Signal {device}, {score.greens:.0f} greens, first {seconds} s"] = [
                f"{score.logged:.2f}",
                f"{score.bias:+.2f} ± {score.margin:.2f}",
                f"{100 * score.covered:.0f} %",
                f"{score.width:.1f}",
                f"{score.rmse:.2f}",
                f"{np.sqrt(np.mean(guess**2)):.2f}",
                f"{errors_with_defaults(fit, seconds, defaults).mean():+.2f}",
            ]
    columns = ["Logged", "Bias", "Within the 90 % band", "Its width", "RMSE"]
    columns += ["RMSE of the fitted mean", "Bias with the defaults"]
    print_table(f"Vehicles in the {half} half", columns, rows)


def main(form: Form, folder: Path) -> None:
    figure = Figure(figsize=(9, 6), layout="constrained")
    for half in form.pick(full=list(HALVES), small=["second"]):
        fits = {
            device: trm.calibrate(
                folder / f"events-{device}.csv",
                phase=6,
                advance=[16, 17],
                stop_bar=stop_bar,
                seed=1,
                **HALVES[half],
            )
            for device, stop_bar in STOP_BARS.items()
        }
        if half == "second":
            print_fits(fits)
            for ax, (device, fit) in zip(figure.subplots(2), fits.items(), strict=True):
                fit.plot(ax, seconds=20)
                title = f"Signal {device}: the stop bar in the first 20 s of each green"
                ax.set_title(title, loc="left", fontsize="medium")
        print_scores(half, fits, replicas=form.pick(full=200, small=2))
    form.save(figure, "trust-stop-lines")


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    main(arguments.form, arguments.folder)
