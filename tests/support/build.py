"""Small scenarios in round numbers."""

import trm_stochastic as trm
from trm_stochastic.solvers.methods import Ability, method_names

SAMPLERS = method_names(Ability.REPLICAS)

DX = 10.0


def road(cells=4, places=5, fullness=0.0, **keys):
    """A road whose cells are 10 m long and on which a lone vehicle hops once a second."""
    jam = places / DX
    usual = {
        "name": "main",
        "length": cells * DX,
        "free_speed": DX,
        "jam_density": jam,
        "initial_density": fullness * jam,
    }
    return trm.Road(cells=cells, **(usual | keys))


def stretches(counts):
    """An initial density that puts these numbers of vehicles in the cells."""
    return [
        {"from": cell * DX, "to": (cell + 1) * DX, "density": count / DX}
        for cell, count in enumerate(counts)
    ]


def jump(left, right, length, at=None, **keys):
    """A road that starts as a Riemann problem."""
    if at is None:
        at = length / 2
    start = [{"from": 0, "to": at, "density": left}, {"from": at, "to": length, "density": right}]
    ends = {"entry": "copy", "exit": "copy"}
    return trm.Road(name="main", length=length, initial_density=start, **ends, **keys)


def detector(at, name="count", road="main"):
    return trm.Detector(name=name, road=road, at=at)


def light(at, green, red, offset=0.0, name="light", road="main"):
    return trm.Light(name=name, road=road, at=at, green=green, red=red, offset=offset)


def join(before, after, name=None):
    if name is None:
        name = f"into {after}"
    return trm.Junction(name=name, turns=[trm.Turn(from_=before, to=after)])


def turns(shares):
    """From a mapping such as {"a -> b": 0.7}."""
    built = []
    for label, share in shares.items():
        before, after = label.split(" -> ")
        built.append(trm.Turn(from_=before, to=after, share=share))
    return built


def busy_scenario(duration=60, **keys):
    """A little of everything."""
    return trm.Scenario(
        duration=duration,
        roads=[road(8, 5, 0.3, entry={"demand": [(0, 0.6), (25, 1.1)]})],
        lights=[light(50, green=7, red=5, offset=2)],
        on_ramps=[trm.OnRamp(name="in", road="main", from_=12, to=28, demand=0.2)],
        off_ramps=[trm.OffRamp(name="out", road="main", at=60, share=0.25)],
        restrictions=[trm.Restriction(road="main", from_=65, to=75, start=20, end=33, factor=0.4)],
        detectors=[detector(50)],
        **keys,
    )


def imbalance(result):
    """The largest number of vehicles that is not accounted for."""
    supplied = result.on_road.isel(time=0) + result.arrived
    return float(abs(supplied - result.waiting - result.on_road - result.exited).max())
