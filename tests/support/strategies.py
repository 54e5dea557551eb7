"""Hypothesis strategies for whole scenarios."""

from collections import defaultdict

from hypothesis import strategies as st

import trm_stochastic as trm

from support import build, small_road
from support.reference import Diagram

DURATION = 20.0
fractions = st.integers(0, 20).map(lambda twentieths: twentieths / 20)
moments = st.integers(0, 200).map(lambda tenths: tenths / 10)


@st.composite
def profiles(draw, top):
    starts = sorted({0.0, *draw(st.lists(moments, max_size=2))})
    return [(start, top * draw(fractions)) for start in starts]


def sources(jam):
    return st.fixed_dictionaries({"demand": profiles(3.0)}) | sinks(jam)


def sinks(jam):
    return st.fixed_dictionaries({"density": profiles(jam)})


@st.composite
def bare_roads(draw, name="main"):
    """The keys of a road, without its ends."""
    cells = draw(st.integers(1, 6))
    jam = draw(st.integers(8, 60)) / 100
    shape, flux = draw(st.sampled_from(small_road.CASES))
    shapes = {"greenshields": (), "triangular": (4 * jam,), "trapezoidal": (3 * jam, 8)}
    keys = {
        "name": name,
        "cells": cells,
        "length": cells * draw(st.sampled_from([10, 23])),
        "flux": flux,
        "initial": draw(st.sampled_from(["rounded", "binomial"])),
    }
    keys |= Diagram(10, jam, *shapes[shape]).keys(lanes=draw(st.integers(1, 2)))
    keys["initial_density"] = keys["jam_density"] * draw(fractions)
    return keys


@st.composite
def roads(draw):
    keys = draw(bare_roads())
    if draw(st.booleans()):
        return trm.Road(ring=True, **keys)
    entry = draw(st.sampled_from(["closed", "copy"]) | sources(keys["jam_density"]))
    leave = draw(st.sampled_from(["free", "closed", "copy"]) | sinks(keys["jam_density"]))
    return trm.Road(entry=entry, exit=leave, **keys)


@st.composite
def devices(draw, road):
    """The scenario keys for what stands on a road."""
    jam, length = road.jam_density, road.length

    def some(make):
        return [make(f"{road.name} {number}") for number in range(draw(st.integers(0, 2)))]

    def at():
        return length * draw(fractions)

    def span():
        start, end = sorted([at(), at()])
        return {"from_": start, "to": end}

    def on_ramp(name):
        return trm.OnRamp(name=name, road=road.name, **span(), **draw(sources(jam)))

    def off_ramp(name):
        share = {"at": max(at(), 1), "share": draw(fractions) / 2}
        keys = share if draw(st.booleans()) else span() | draw(sinks(jam))
        return trm.OffRamp(name=f"off {name}", road=road.name, **keys)

    def restriction(_):
        start = draw(moments)
        end = start + 1 + draw(moments)
        return trm.Restriction(
            road=road.name, at=at(), factor=draw(fractions), start=start, end=end
        )

    def light(name):
        plan = {"green": draw(moments), "red": 0.5 + draw(moments), "offset": draw(moments)}
        return build.light(at(), **plan, name=name, road=road.name)

    return {
        "lights": some(light),
        "on_ramps": some(on_ramp),
        "off_ramps": some(off_ramp),
        "restrictions": some(restriction),
        "detectors": some(lambda name: build.detector(at(), name, road.name)),
    }


scales = st.sampled_from([1, 1.7, 4])


@st.composite
def scenarios(draw):
    road = draw(roads())
    keys = {"duration": DURATION, "record_every": 1, "scale": draw(scales)}
    return trm.Scenario(road=road, **keys, **draw(devices(road)))


@st.composite
def shares(draw, count):
    weights = draw(st.lists(st.integers(0, 4), min_size=count, max_size=count).filter(any))
    return [weight / sum(weights) for weight in weights]


@st.composite
def junctions(draw, name, approaches, exits):
    if draw(st.booleans()):
        split = draw(st.none() | shares(len(exits)))
        return trm.Junction(
            name=name, compartment={"from": approaches, "to": exits, "shares": split}
        )
    turns = []
    for approach in approaches:
        for onto, share in zip(exits, draw(shares(len(exits))), strict=True):
            turns.append(trm.Turn(from_=approach, to=onto, share=share))
    return trm.Junction(name=name, turns=turns)


@st.composite
def signals(draw, junction):
    labels = [movement.label for movement in junction.movements]
    first = draw(st.lists(st.sampled_from(labels), unique=True))
    second = [label for label in labels if label not in first or draw(st.booleans())]
    phases = [trm.Phase(turns=turns, green=0.5 + draw(moments)) for turns in (first, second)]
    timing = {"clearance": draw(moments) / 10, "offset": draw(moments)}
    return trm.Signal(junction=junction.name, phases=phases, **timing)


@st.composite
def networks(draw):
    """Up to five roads whose ends meet at random, so with merges, diverges and cycles."""
    keys = {name: draw(bare_roads(name)) for name in "abcde"[: draw(st.integers(2, 5))]}
    places = st.sampled_from(["A", "B", None])
    ending = defaultdict(list, A=["a"])
    starting = defaultdict(list, A=["b"])
    for name in keys:
        for meeting in (ending, starting):
            if name not in meeting["A"]:
                meeting[draw(places)].append(name)
    joined = [place for place in "AB" if ending[place] and starting[place]]
    for name, road in keys.items():
        if not any(name in starting[place] for place in joined):
            road["entry"] = draw(sources(road["jam_density"]) | st.just("copy"))
        if not any(name in ending[place] for place in joined):
            road["exit"] = draw(st.sampled_from(["free", "closed"]) | sinks(road["jam_density"]))
    roads = [trm.Road(**road) for road in keys.values()]
    joins = [draw(junctions(place, ending[place], starting[place])) for place in joined]
    return trm.Scenario(
        duration=DURATION,
        record_every=1,
        scale=draw(scales),
        roads=roads,
        junctions=joins,
        signals=[draw(signals(junction)) for junction in joins if draw(st.booleans())],
        **draw(devices(draw(st.sampled_from(roads)))),
    )
