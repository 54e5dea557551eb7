"""Small scenarios of whole vehicles on the usual streets: 50 km/h, 1,800 veh/h and 140 veh/km."""

import numpy as np

import trm_stochastic as trm

SPEED, CAPACITY, JAM = 50 / 3.6, 0.5, 0.14
AS_THE_PLAIN_CHAIN = {"headway_cv": 1, "match_capacity": False, "start_up": 0, "amber_used": 0}


def with_exponential_clocks(scenario):
    """The same chain, for the sampler of whole vehicles."""
    scenario = trm.load(scenario) if isinstance(scenario, str) else scenario
    return scenario.replace(
        vehicles=AS_THE_PLAIN_CHAIN,
        roads=[r if callable(r.flux) else r.replace(diagram=r.diagram) for r in scenario.roads],
        lights=[light.replace(amber=0) for light in scenario.lights],
    )


def street(name, length=200, demand=None, **keys):
    """A `demand` is in veh/h."""
    if demand is not None:
        keys["entry"] = {"demand": demand / 3600}
    return trm.Road(name=name, length=length, **keys)


def turn(label, share=None, **keys):
    before, after = label.split(" -> ")
    return trm.Turn(from_=before, to=after, share=share, **keys)


def scenario(roads, turns=(), phases=(), duration=3600, signal=None, vehicles=None, **keys):
    """Any turns meet at the junction J, and any phases are those of its signal."""
    if turns:
        keys["junction"] = trm.Junction(name="J", turns=turns)
    if phases:
        keys["signal"] = trm.Signal(junction="J", phases=phases, **(signal or {}))
    return trm.Scenario(duration=duration, vehicles=vehicles or {}, roads=roads, **keys)


def hourly(counts):
    """The flow in veh/h once the first quarter of the run is over, from counts over time."""
    late = counts.isel(time=slice(counts.sizes["time"] // 4, None))
    grown = late.isel(time=-1) - late.isel(time=0)
    return 3600 * np.asarray(grown) / float(late.time[-1] - late.time[0])


def turning_flows(result):
    return dict(zip(result.turn.values.tolist(), hourly(result.turned_mean), strict=True))


def busy_network(duration=240, **keys):
    """A little of everything that only whole vehicles have."""
    left = turn("west -> north", [(0, 0.3), (100, 0.6)], pocket=50, gives_way_to="east in")
    phases = [
        trm.Phase(turns=["west", "east in"], permitted="west -> north", green=20),
        trm.Phase(turns="west -> north", green=8),
    ]
    return scenario(
        [
            street("west", 300, 1100, lanes=2, initial_density=0.03),
            street("east in", entry={"times": [0, 3, 3, 40, 41.5, 170]}),
            *(street(name, 100) for name in ("east", "north", "west out")),
            street("ring", ring=True, initial_density=0.05),
        ],
        [turn("west -> east", [(0, 0.7), (100, 0.4)]), left, turn("east in -> west out")],
        phases,
        duration,
        signal={"clearance": 4, "offset": 7},
        vehicles={"classes": [trm.VehicleClass(name="lorry", headway_factor=2, share=0.2)]},
        flow=trm.Flow(from_="east in", to="west out", demand=0.1),
        off_ramp=trm.OffRamp(name="out", road="west", at=100, share=0.1),
        on_ramp=trm.OnRamp(name="in", road="west", at=260, demand=0.03),
        detector=trm.Detector(name="count", road="north", at=50),
        **keys,
    )
