"""The places at which measures are taken: approaches, turns, junctions, roads and the network."""

from collections import defaultdict
from typing import Literal, NamedTuple

from trm_stochastic.network.network import Network

WHOLE_NETWORK = "whole network"

_Control = Literal["signal", "priority", ""]
_BY_STRICTNESS = ("", "priority", "signal")


class Place(NamedTuple):
    name: str
    kind: Literal["approach", "turn", "junction", "road", "network"]
    crossings: tuple[int, ...]  # the reactions that end an approach, a turn or a junction
    control: _Control  # which decides the levels of service


def places_of(network: Network) -> list[Place]:
    """Kind by kind. The approaches are in the order of the stop lines, and the network is last."""
    places = [
        Place(line.name, "approach", tuple(approach.crossing.tolist()), "signal")
        for line, approach in zip(network.stop_lines, network.approaches, strict=True)
    ]
    turns, at_junction = [], defaultdict(list)
    road_controls: dict[str, _Control] = {}
    for turn in network.turns:
        road = turn.movement.from_
        control: _Control = "priority"
        if turn.reaction in network.line_crossings:
            control = "signal"
        elif network.stretches.is_plain_end[network.road_index[road]]:
            control = ""
        turns.append(Place(turn.movement.label, "turn", (turn.reaction,), control))
        road_controls[road] = control
        # A vehicle takes two turns through a compartment, and must count once.
        if network.road_index[road] < len(network.scenario.roads):
            at_junction[turn.junction].append(turns[-1])
    places += turns
    for name, own in at_junction.items():
        crossings = tuple(turn.crossings[0] for turn in own)
        control = max((turn.control for turn in own), key=_BY_STRICTNESS.index)
        places.append(Place(name, "junction", crossings, control))
    for line in network.stop_lines:
        road_controls[line.road.name] = "signal"
    places += [
        Place(road.name, "road", (), road_controls.get(road.name, ""))
        for road in network.scenario.roads
    ]
    return _named_apart(places)


def _named_apart(places: list[Place]) -> list[Place]:
    """With the network added. A place whose name is taken gets its kind after it."""
    taken = {place.name for place in places if place.kind == "approach"}
    whole = f"{WHOLE_NETWORK} (all)" if WHOLE_NETWORK in taken else WHOLE_NETWORK
    taken.add(whole)
    named = []
    for place in places:
        name = place.name
        while place.kind != "approach" and name in taken:
            name += f" ({place.kind})"
        taken.add(name)
        named.append(place._replace(name=name))
    return [*named, Place(whole, "network", (), "")]
