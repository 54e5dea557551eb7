"""The quadratic and the trapezoidal diagram, as the flows of uniform rings."""

import numpy as np
from matplotlib import pyplot

import trm_stochastic as trm

from experiments.saving import save

FIRST, SECOND = 0.25, 0.6  # the critical densities of the trapezoid
SHAPES = {
    "quadratic": {},
    "trapezoidal": {
        "diagram": "trapezoidal",
        "capacity": FIRST,
        "wave_speed": FIRST / (1 - SECOND),
    },
}
DENSITIES = np.linspace(0, 1, 401)[1:-1]


def flows(shape: dict[str, object]) -> np.ndarray:
    """What a detector counts in one second of the ODE, on a ring at each density."""
    unit = {"length": 1, "cells": 2, "free_speed": 1, "jam_density": 1, "flux": "product"}
    rings = [
        trm.Road(name=f"{density:g}", ring=True, initial_density=density, **unit, **shape)
        for density in DENSITIES
    ]
    detectors = [trm.Detector(name=ring.name, road=ring.name, at=0) for ring in rings]
    scenario = trm.Scenario(duration=1, roads=rings, detectors=detectors)
    return trm.mean_field(scenario).passed.values[-1]


figure, (flux, speed) = pyplot.subplots(1, 2, figsize=(8, 2.8), layout="constrained")
for name, shape in SHAPES.items():
    flow = flows(shape)
    flux.plot(DENSITIES, flow, label=name)
    speed.plot(DENSITIES, flow / DENSITIES, label=name)
    at_top = DENSITIES[flow > flow.max() - 1e-9]
    print(f"{name}: highest flow {flow.max():.4f}, from density {at_top[0]:g} to {at_top[-1]:g}")
for ax, label in ((flux, "flux"), (speed, "speed")):
    for critical in (FIRST, SECOND):
        ax.axvline(critical, color="black", ls=":", lw=1)
    ax.set(xlabel="density", ylabel=label, xlim=(0, 1), ylim=0)
speed.legend(frameon=False)
save(figure, "paper-diagrams")
