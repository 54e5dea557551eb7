"""Two one-way streets that cross at a signal."""

import trm_stochastic as trm


def crossing(west=700, south=400, greens=(40, 40), south_length=200, duration=900, **signal):
    roads = [
        trm.Road(name="west", length=200, entry={"demand": west / 3600}),
        trm.Road(name="south", length=south_length, entry={"demand": south / 3600}),
        trm.Road(name="east", length=50),
        trm.Road(name="north", length=50),
    ]
    phases = [{"turns": "west", "green": greens[0]}, {"turns": "south", "green": greens[1]}]
    return trm.Scenario(
        duration=duration,
        vehicles={},
        roads=roads,
        junction=trm.Junction(name="J", turns=["west -> east", "south -> north"]),
        signal=trm.Signal(**{"junction": "J", "phases": phases, "clearance": 5, **signal}),
    )


def greens_of(scenario):
    return [phase.green for phase in scenario.signals[0].phases]
