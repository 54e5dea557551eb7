"""The highest flow that a random ring carries, for a diagram that states 1,800 veh/h."""

import trm_stochastic as trm

from experiments.form import Form, chosen_form

STREET = {"diagram": "triangular", "free_speed": "50 km/h", "capacity": "1800 veh/h"}


def main(form: Form) -> None:
    scales = form.pick(full=(1, 4, 16, 64), small=(1, 2))
    replicas = form.pick(full=16, small=2)
    print("| Cell | " + " | ".join(f"Ω = {scale}" for scale in scales) + " |")
    print("|--:" * (len(scales) + 1) + "|")
    for cell in (20, 100):
        road = trm.Road(name="street", length=cell, cells=1, jam_density="150 veh/km", **STREET)
        scenario = trm.Scenario(duration=1, road=road)
        diagrams = [trm.diagram(scenario, replicas=replicas, seed=1, scale=each) for each in scales]
        capacities = " | ".join(f"{3600 * each.capacity:,.0f}" for each in diagrams)
        print(f"| {cell} m | {capacities} |")


if __name__ == "__main__":
    main(chosen_form(__doc__))
