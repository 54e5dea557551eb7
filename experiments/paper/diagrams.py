"""The quadratic and the trapezoidal diagram, as the flows of uniform rings."""

import numpy as np
from matplotlib.figure import Figure

import trm_stochastic as trm

from experiments.form import Form, chosen_form

# The trapezoid is flat between these two densities.
FIRST, SECOND = 0.25, 0.6
SHAPES = {
    "quadratic": {},
    "trapezoidal": {
        "diagram": "trapezoidal",
        "capacity": FIRST,
        "wave_speed": FIRST / (1 - SECOND),
    },
}


def flows(shape: dict[str, object], densities: np.ndarray) -> np.ndarray:
    """Return what a detector counts in one second of the ODE, on a ring at each density."""
    unit = {"length": 1, "cells": 2, "free_speed": 1, "jam_density": 1, "flux": "product"}
    rings = [
        trm.Road(name=f"{density:g}", ring=True, initial_density=density, **unit, **shape)
        for density in densities
    ]
    detectors = [trm.Detector(name=ring.name, road=ring.name, at=0) for ring in rings]
    scenario = trm.Scenario(duration=1, roads=rings, detectors=detectors)
    return trm.mean_field(scenario).passed.values[-1]


def main(form: Form) -> None:
    densities = np.linspace(0, 1, form.pick(full=401, small=21))[1:-1]
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    flux, speed = figure.subplots(1, 2)
    for name, shape in SHAPES.items():
        flow = flows(shape, densities)
        flux.plot(densities, flow, label=name)
        speed.plot(densities, flow / densities, label=name)
        top = densities[flow > flow.max() - 1e-9]
        print(f"{name}: highest flow {flow.max():.4f}, from density {top[0]:g} to {top[-1]:g}")
    for ax, label in ((flux, "flux"), (speed, "speed")):
        for critical in (FIRST, SECOND):
            ax.axvline(critical, color="black", ls=":", lw=1)
        ax.set(xlabel="density", ylabel=label, xlim=(0, 1), ylim=0)
    speed.legend(frameon=False)
    form.save(figure, "paper-diagrams")


if __name__ == "__main__":
    main(chosen_form(__doc__))
