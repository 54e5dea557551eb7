"""The highest flow that a random ring carries, for a diagram that states 1,800 veh/h."""

import trm_stochastic as trm

SCALES = (1, 4, 16, 64)
STREET = {"diagram": "triangular", "free_speed": "50 km/h", "capacity": "1800 veh/h"}

print("| Cell | " + " | ".join(f"Ω = {scale}" for scale in SCALES) + " |")
print("|--:" * (len(SCALES) + 1) + "|")
for cell in (20, 100):
    road = trm.Road(name="street", length=cell, cells=1, jam_density="150 veh/km", **STREET)
    scenario = trm.Scenario(duration=1, road=road)
    peaks = (trm.diagram(scenario, replicas=16, seed=1, scale=scale).capacity for scale in SCALES)
    print(f"| {cell} m | " + " | ".join(f"{3600 * peak:,.0f}" for peak in peaks) + " |")
