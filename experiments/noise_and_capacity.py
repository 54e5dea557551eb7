"""The highest flow that a random ring carries, for a diagram that states 1,800 veh/h."""

import numpy as np

import trm_stochastic as trm

SCALES = (1, 4, 16, 64)
CELLS = 100


def flow(cell_length: float, scale: float, density: float) -> float:
    """In veh/h, over the second half of a run in which free traffic makes ten laps."""
    road = trm.Road(
        name="ring",
        ring=True,
        cells=CELLS,
        length=CELLS * cell_length,
        diagram="triangular",
        free_speed="50 km/h",
        capacity="1800 veh/h",
        jam_density="150 veh/km",
        initial_density=f"{density} veh/km",
    )
    half = 5 * road.length / road.free_speed
    detector = trm.Detector(name="count", road="ring", at=0)
    scenario = trm.Scenario(
        duration=2 * half, record_every=half, roads=[road], detectors=[detector]
    )
    passed = trm.simulate(scenario, 256 // scale, seed=1, scale=scale, progress=False).passed
    return float(passed.diff("time").isel(time=-1).mean()) / half * 3600


print("| Cell | " + " | ".join(f"Ω = {scale}" for scale in SCALES) + " |")
print("|--:" * (len(SCALES) + 1) + "|")
for cell_length in (20, 100):
    peaks = (max(flow(cell_length, s, d) for d in np.arange(36, 70, 3)) for s in SCALES)
    print(f"| {cell_length} m | " + " | ".join(f"{peak:,.0f}" for peak in peaks) + " |")
