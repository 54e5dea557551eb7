"""Find the turns that a stop or a yield sign governs, where the source only marks the node."""

from collections import defaultdict
from collections.abc import Mapping

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.bearings import are_opposite, turning_angle
from trm_stochastic.convert.streets.graph import Control, Exits, Link, Node, Turn, turns_by_node
from trm_stochastic.convert.streets.turn_rules import Facts

# OpenStreetMap puts a sign on a node of its own, this near to its junction.
_FARTHEST_SIGN = 50.0


def place_signs(
    nodes: Mapping[str, Node],
    exits: Exits,
    facts: Facts,
    flows: Mapping[Link, float],
    notes: Notes,
) -> None:
    """Set the `control` of each such turn in `facts`. The `flows` only settle ties."""
    neighbours = defaultdict(set)
    for link in exits:
        neighbours[link.start].add(link.end)
        neighbours[link.end].add(link.start)
    junctions = {name for name, around in neighbours.items() if len(around) > 2}
    turns_at = turns_by_node(exits)
    for name, turns in turns_at.items():
        sign = nodes[name].control
        if sign.is_sign and name not in junctions:
            _move_to_junction(sign, turns, exits, junctions, facts, notes)
    for name, turns in turns_at.items():
        if name in junctions:
            _place_at_junction(nodes[name].control, turns, facts, flows, notes)


def _move_to_junction(
    sign: Control, turns: list[Turn], exits: Exits, junctions: set[str], facts: Facts, notes: Notes
) -> None:
    reached = {}
    for _, link in turns:
        distance, seen = link.length, {link}
        while link.end not in junctions and len(exits[link]) == 1 and exits[link][0] not in seen:
            link = exits[link][0]
            distance += link.length
            seen.add(link)
        if link.end in junctions and distance <= _FARTHEST_SIGN:
            reached[link] = distance
    if reached:
        approach = min(reached, key=reached.__getitem__)
        text = "a sign on a node just before a junction holds at that junction"
        notes.add("assumed", text, turns[0][0].end)
        turns = [(approach, after) for after in exits[approach]]
    _put_up(sign, turns, facts)


def _place_at_junction(
    sign: Control, turns: list[Turn], facts: Facts, flows: Mapping[Link, float], notes: Notes
) -> None:
    stated = {facts[turn].control for turn in turns}
    if stated <= {Control.STOP, Control.ALL_WAY_STOP} or sign is Control.ALL_WAY_STOP:
        for turn in turns:
            if facts[turn].control not in (Control.NONE, Control.YIELD):
                facts[turn].control = Control.ALL_WAY_STOP
        return
    approaches = list(dict.fromkeys(before for before, _ in turns))
    if stated in ({Control.TWO_WAY_STOP}, {Control.YIELD}) and len(approaches) > 1:
        # On every turn, the word can only describe the node.
        sign = stated.pop()
        for turn in turns:
            facts[turn].control = Control.UNSTATED
    if not sign.is_sign or any(each.is_sign for each in stated):
        return
    main = {before for before, after in turns if facts[before, after].control is Control.NONE}
    if not main and len(approaches) > 1:
        main = _main_road(approaches, turns, facts, flows)
    _put_up(sign, [turn for turn in turns if turn[0] not in main], facts)
    minor = [link.name for link in approaches if link not in main]
    if minor:
        text = "the stop or yield sign of a node stands on its lesser approaches"
        notes.add_each("assumed", text, minor)
    else:
        notes.add("dropped", "signs at nodes that have no lesser approach", approaches[0].end)


def _put_up(sign: Control, turns: list[Turn], facts: Facts) -> None:
    for turn in turns:
        if facts[turn].control is Control.UNSTATED:
            facts[turn].control = sign


def _main_road(
    approaches: list[Link], turns: list[Turn], facts: Facts, flows: Mapping[Link, float]
) -> set[Link]:
    """The most important approach, and the one on which the same road comes the other way."""
    straight = [turn for turn in turns if facts[turn].side == "straight"]

    def importance(link: Link) -> tuple[float, ...]:
        bends = [abs(turning_angle(turn) or 0) for turn in straight if turn[0] is link]
        standard = link.rank, bool(bends), link.total_capacity, link.speed
        return *standard, flows.get(link, 0.0), -min(bends, default=0.0)

    first, *others = sorted(approaches, key=importance, reverse=True)
    if len(others) > 1 and others[0].rank > others[1].rank:
        return {first, others[0]}
    onward = [after for before, after in straight if before is first]
    for link in others:
        if are_opposite(first, link) or any(link.is_reverse_of(after) for after in onward):
            return {first, link}
    return {first}
