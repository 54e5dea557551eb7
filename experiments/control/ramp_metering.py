"""Ramp meters on a motorway whose merge queue reaches back to an exit."""

from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form

ROAD = trm.Road(
    name="motorway",
    length="5 km",
    lanes=2,
    cell_length="100 m",
    diagram="triangular",
    free_speed="100 km/h",
    capacity="2000 veh/h",
    jam_density="140 veh/km",
    entry={"demand": [(0, "3600 veh/h"), ("40 min", "1500 veh/h")]},
)
PEAK = [(0, "500 veh/h"), ("5 min", "1500 veh/h"), ("25 min", "400 veh/h")]
MOTORWAY = trm.Scenario(
    duration="1 h",
    vehicles={},
    road=ROAD,
    off_ramp=trm.OffRamp(name="exit", road="motorway", at="3 km", share=0.2),
    on_ramp=trm.OnRamp(name="ramp", road="motorway", at="3.5 km", demand=PEAK),
    detector=trm.Detector(name="merge", road="motorway", at="3.6 km"),
)
METERS = {
    "no meter": [],
    "fixed, 900 veh/h": [{"kind": "fixed-rate", "ramp": "ramp", "rate": "900 veh/h"}],
    "ALINEA": [{"kind": "alinea", "ramp": "ramp", "detector": "merge", "target": "30 veh/km"}],
}


def main(form: Form) -> None:
    replicas = form.pick(full=200, small=2)
    motorway = MOTORWAY.replace(duration=form.pick(full="1 h", small="15 min"))
    plans = {name: motorway.replace(controllers=meter) for name, meter in METERS.items()}
    print(trm.sweep(plans, replicas=replicas, seed=1).summary())

    figure = Figure(figsize=(10, 3), layout="constrained")
    for ax, (name, scenario) in zip(figure.subplots(1, 3, sharey=True), plans.items(), strict=True):
        result = trm.simulate(scenario, replicas, seed=1)
        trm.plot.space_time(result, colorbar=name == "ALINEA", ax=ax).set_title(name, loc="left")
        ax.label_outer()
        print(f"{name}: at most {float(result.waiting.max('time').mean()):.1f} vehicles wait")
    form.save(figure, "control-metering")


if __name__ == "__main__":
    main(chosen_form(__doc__))
