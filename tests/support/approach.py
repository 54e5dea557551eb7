"""One approach to a light, and what queueing theory says of it."""

import trm_stochastic as trm

from support.streets import CAPACITY, JAM, SPEED

WAVE = CAPACITY / (JAM - CAPACITY / SPEED)
TRIANGLE = {"diagram": "triangular", "free_speed": SPEED, "capacity": CAPACITY, "jam_density": JAM}
# The keys of a scenario, and the options of a run, for each model.
MODELS = {
    "plain chain": ({"scale": 16}, {"replicas": 4, "seed": 1}),
    "leaps": ({"scale": 400}, {"replicas": 2, "seed": 1, "method": "leap"}),
    "whole vehicles": ({"vehicles": {"start_up": 0, "amber_used": 0}}, {"replicas": 4, "seed": 1}),
    "mean field": ({}, {"method": "mean-field"}),
}


def road(name="main", length=400, demand=None, cell=50, **keys):
    """A `demand` is in veh/h."""
    if demand is not None:
        keys["entry"] = {"demand": demand / 3600}
    return trm.Road(name=name, length=length, cell_length=cell, **TRIANGLE, **keys)


def lit_road(demand, green, red, length=400, cell=50, offset=0, duration=1500, **keys):
    light = trm.Light(name="light", road="main", at=length, green=green, red=red, offset=offset)
    roads = road("main", length, demand, cell)
    return trm.Scenario(duration=duration, road=roads, light=light, **keys)


def measured(scenario, model="mean field", place="light"):
    """The mean of each measure at a place."""
    keys, options = MODELS[model]
    result = trm.simulate(scenario.replace(**keys), measures=True, **options)
    return trm.measures(result).loc[place, "mean"]


def deterministic(demand, green, red):
    """The measures of steady arrivals below the capacity, by kinematic waves."""
    flow, cycle = demand / 3600, green + red
    free = 1 - flow / CAPACITY
    growth = flow / (JAM - flow / SPEED)
    lasts = WAVE * red / (WAVE - growth)
    delay = red**2 / (2 * cycle * free)
    return {
        "delay_mean": delay,
        "delay_p95": red - 0.05 * cycle * free,
        "stops_mean": red / (cycle * free),
        "queue_mean": growth * lasts**2 / (2 * cycle),
        "queued_mean": flow * delay,
        "volume_to_capacity": flow * cycle / (CAPACITY * green),
        "throughput": flow,
        "volume": flow,
    }
