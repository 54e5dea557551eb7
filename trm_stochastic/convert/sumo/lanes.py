"""Share out the lanes of each road among its turns."""

from collections.abc import Mapping

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Link, Turn, label
from trm_stochastic.convert.streets.lanes import LanesOfTurns
from trm_stochastic.convert.streets.turn_rules import Rules
from trm_stochastic.convert.sumo.roads import Roads

_LEAST_IN_A_POCKET = 2
# A rarer turn hardly ever holds up its lane, and is not worth the shorter cells.
_RAREST_WITH_A_POCKET = 10 / 3600


def settle_lanes(
    roads: Roads, rules: Rules, spacing: float, flows: Mapping[Turn, float], notes: Notes
) -> None:
    """`flows` are in vehicles a second, and empty if they are not known."""
    for link, following in roads.exits.items():
        lanes = {(link, after): _lanes_of((link, after), roads) for after in following}
        for turn in _waiting_inside(lanes, roads, rules, spacing):
            if not flows or flows.get(turn, 0.0) >= _RAREST_WITH_A_POCKET:
                _give_pocket(turn, roads, rules, spacing)
                del lanes[turn]
                text = "a turn that waits inside a junction, so that its lane goes by, has a pocket"
                notes.add("changed", text, label(turn))
        if lanes:
            _state_lanes(link, lanes, rules, notes)


def _give_pocket(turn: Turn, roads: Roads, rules: Rules, spacing: float) -> None:
    link, room = turn[0], roads.connections[turn][0].inside[0].length
    rules[turn].pocket = min(max(room, _LEAST_IN_A_POCKET * spacing), link.length)


def _lanes_of(turn: Turn, roads: Roads) -> set[int]:
    """From 1 at the kerb. A turn out of a dropped lane takes the nearest that is left."""
    kept = roads.lanes[turn[0]]
    nearest = (min(kept, key=lambda n: abs(n - each.lane)) for each in roads.connections[turn])
    return {kept.index(lane) + 1 for lane in nearest}


def _waiting_inside(lanes: LanesOfTurns, roads: Roads, rules: Rules, spacing: float) -> list[Turn]:
    """The turns that pull wholly into the junction to give way, from a lane that others use."""
    waiting = [
        turn
        for turn in lanes
        if rules[turn].gives_way_to and all(len(c.inside) > 1 for c in roads.connections[turn])
    ]
    passing = set[int]().union(*(own for turn, own in lanes.items() if turn not in waiting))
    sharing = (turn for turn in waiting if len(lanes[turn]) == 1 and lanes[turn] <= passing)
    return [turn for turn in sharing if roads.connections[turn][0].inside[0].length >= spacing]


def _state_lanes(link: Link, lanes: LanesOfTurns, rules: Rules, notes: Notes) -> None:
    every, used = set(range(1, link.lanes + 1)), set[int]().union(*lanes.values())
    counts_mean_one_queue = len(lanes) * len(used) != link.lanes
    if used != every and counts_mean_one_queue and all(own == used for own in lanes.values()):
        for turn in lanes:
            rules[turn].lanes = len(used)
        return
    for spare in sorted(every - used):
        beside = min(used, key=lambda number: abs(number - spare))
        for own in lanes.values():
            if beside in own:
                own.add(spare)
        notes.add("changed", "a lane that ends serves the turns of the lane beside it", link.name)
    if any(own != every for own in lanes.values()):
        for turn, own in lanes.items():
            rules[turn].lanes = tuple(sorted(own))
