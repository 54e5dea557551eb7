"""A real approach in Oregon, under its logged greens and under two other controls.

    python -m experiments.control.oregon FOLDER

FOLDER holds arrivals.csv and greens.csv, derived from the test data of Shawn Strasser's atspm.
"""

from pathlib import Path

from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, argument_parser

START = "2024-05-13 15:00:00"


def fixed_plan(arrivals: Path, duration: str) -> trm.Scenario:
    counts = {"file": arrivals, "time": "time", "value": "vehicles", "unit": "veh/min"}
    # The log says nothing of the road, so these are usual values.
    road = trm.Road(
        name="approach",
        length="600 m",
        lanes=2,
        free_speed="60 km/h",
        capacity="1900 veh/h",
        jam_density="150 veh/km",
        entry={"demand": counts},
    )
    light = trm.Light(name="light", road="approach", at="600 m", green=83, red=47)
    return trm.Scenario(
        duration=duration, record_every=2, warm_up="5 min", vehicles={}, road=road, light=light
    )


def main(form: Form, folder: Path) -> None:
    fixed = fixed_plan(folder / "arrivals.csv", duration=form.pick(full="3 h", small="12 min"))
    log = {"file": folder / "greens.csv", "start": START}
    replay = {"kind": "replay", "light": "light", "log": log}
    actuated = {"kind": "actuated", "light": "light", "min_green": 30, "max_green": 110}
    logged = fixed.replace(controllers=[replay])
    plans = {
        "logged greens": logged,
        "fixed": fixed,
        "actuated": fixed.replace(controllers=[actuated]),
    }
    study = trm.sweep(plans, replicas=form.pick(full=100, small=2), seed=1, place="light")
    print(study.summary())
    at_light = study.table.query("place == 'light'")
    means = at_light.pivot(index="alternative", columns="measure", values="mean")
    print(means.round(2).to_string())

    result = trm.simulate(logged, replicas=form.pick(full=100, small=2), seed=1)
    limit = trm.mean_field(logged, measures=True)
    print(
        f"Arrivals: {float(result.arrived[:, -1].mean()):,.0f}; "
        f"delay in the mean field: {float(limit.delay_mean[0]):.1f} s"
    )
    figure = Figure(figsize=(9, 3), layout="constrained")
    ax = trm.plot.queue(result, limit, ax=figure.subplots())
    ax.set_xlim(form.pick(full=(1.25, 2), small=(5, 12)))  # in the axis's hours or minutes
    form.save(figure, "control-oregon")


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    main(arguments.form, arguments.folder)
