"""Make room for a vehicle on the edges that are mere slivers between two junctions."""

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.turn_rules import Rules
from trm_stochastic.convert.sumo.roads import Roads


def lengthen_short_edges(roads: Roads, rules: Rules, spacing: float, notes: Notes) -> None:
    """The turns into and out of such an edge give up what it gains, as far as they can."""
    lacking = {link: spacing - link.length for link in roads.exits if link.length < spacing}
    owed = dict(lacking)
    for end in (1, 0):
        spare = dict(owed)
        for turn in roads.connections:
            if turn[end] in spare:
                spare[turn[end]] = min(spare[turn[end]], rules[turn].length or 0.0)
        entered = {turn[end] for turn in roads.connections}
        for turn in roads.connections:
            if spare.get(turn[end]):
                rules[turn].length = (rules[turn].length or 0.0) - spare[turn[end]]
        owed = {link: rest - spare[link] * (link in entered) for link, rest in owed.items()}
    for link, metres in lacking.items():
        text = "edges shorter than a vehicle were lengthened, at the cost of their turns"
        notes.add("changed", text, f"{link.name} ({link.length:.1f} m)", metres * link.lanes)
        link.length = spacing
