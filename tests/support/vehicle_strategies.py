"""Hypothesis strategies for networks of whole vehicles."""

from hypothesis import strategies as st

import trm_stochastic as trm

from support import strategies
from support.strategies import fractions, moments

DURATION = 60.0


@st.composite
def any_scenario_with_vehicles(draw):
    """Any scenario of the plain chain, with any flux, ramps and ends."""
    scenario = draw(strategies.scenarios() | strategies.networks())
    return scenario.replace(vehicles=draw(vehicles()))


@st.composite
def vehicles(draw):
    return trm.Vehicles(
        headway_cv=draw(st.sampled_from([0, 0.32, 1.3])),
        start_up=draw(moments) / 5,
        amber_used=draw(moments) / 5,
        match_capacity=draw(st.booleans()),
        classes=[trm.VehicleClass(name="lorry", headway_factor=2, share=draw(fractions))],
    )


@st.composite
def _turns(draw, road, exits, others):
    turns = []
    for onto, share in zip(exits, draw(strategies.shares(len(exits))), strict=True):
        lanes = draw(st.none() | st.integers(1, road["lanes"]))
        pocket = draw(st.none() | fractions.map(lambda part: max(part * road["length"], 1)))
        majors = draw(st.lists(st.sampled_from(others), unique=True)) if others else []
        keys = {"lanes": lanes, "pocket": pocket, "gives_way_to": majors}
        keys |= draw(st.sampled_from([{}, {}, {"length": 25, "speed": 6}, {"line_speed": 0}]))
        turns.append(trm.Turn(from_=road["name"], to=onto, share=share, **keys))
    return turns


@st.composite
def _signal(draw, junction):
    labels = [movement.label for movement in junction.movements]
    kinds = st.sampled_from(["turns", "permitted", "red"])
    phases = [{"turns": [], "permitted": [], "red": []} for _ in range(2)]
    for label in labels:
        own = draw(st.tuples(kinds, kinds).filter(lambda pair: pair != ("red", "red")))
        for phase, kind in zip(phases, own, strict=True):
            phase[kind].append(label)
    return trm.Signal(
        junction=junction.name,
        phases=[
            trm.Phase(turns=each["turns"], permitted=each["permitted"], green=1 + draw(moments))
            for each in phases
        ],
        clearance=draw(moments) / 3,
        offset=draw(moments) + 1 / 7,  # so that no switch falls on a record
    )


@st.composite
def _route(draw, exits):
    route = [draw(st.sampled_from(sorted(exits)))]
    while exits[route[-1]] and len(route) < 5 and draw(st.integers(0, 4)):
        route.append(draw(st.sampled_from(exits[route[-1]])))
    return route


@st.composite
def towns(draw):
    """Streets that meet at random, with pockets, lane groups, giving way, signals and flows."""
    places = st.sampled_from(["A", "B", None])
    roads, ends = {}, {"a": (None, "A"), "b": ("A", draw(places))}
    for name in "abcdef"[: draw(st.integers(2, 6))]:
        ends.setdefault(name, (draw(places), draw(places)))
        roads[name] = {
            "name": name,
            "length": draw(st.sampled_from([4, 30, 110, 180])),
            "lanes": draw(st.integers(1, 3)),
            "initial_density": 0.14 * draw(fractions),
        }
    junctions, exits = [], {name: [] for name in roads}
    for place in "AB":
        coming, going = ([name for name in roads if ends[name][n] == place] for n in (1, 0))
        if coming and going:
            turns = []
            for name in coming:
                exits[name] = going
                turns += draw(_turns(roads[name], going, [each for each in coming if each != name]))
            junctions.append(trm.Junction(name=place, turns=turns))
    for name, road in roads.items():
        if not any(name in own for own in exits.values()):
            road["entry"] = {"demand": draw(fractions)}
    ramp_road = draw(st.sampled_from(sorted(roads)))
    at = roads[ramp_road]["length"] * max(draw(fractions), 0.1)
    routes = draw(st.lists(_route(exits), max_size=3))
    return trm.Scenario(
        duration=DURATION,
        record_every=0.5,
        scale=draw(st.sampled_from([1, 1, 2.5])),
        vehicles=draw(vehicles()).replace(
            classes=[{"name": f"route {n}", "headway_factor": 1 + n} for n in range(3)]
        ),
        roads=list(roads.values()),
        junctions=junctions,
        signals=[draw(_signal(junction)) for junction in junctions if draw(st.booleans())],
        flows=[
            trm.Flow(route=route, demand=0.2, vehicle_class=f"route {n}")
            for n, route in enumerate(routes)
        ],
        on_ramp=trm.OnRamp(name="in", road=ramp_road, from_=at / 2, to=at, demand=0.1),
        off_ramp=trm.OffRamp(name="out", road=ramp_road, at=at, share=draw(fractions)),
    )
