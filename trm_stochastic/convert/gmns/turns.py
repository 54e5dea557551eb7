"""Which link may follow which, and what the movements state about each of those turns."""

from collections import defaultdict
from collections.abc import Mapping

from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.movements import Movement
from trm_stochastic.convert.gmns.stop_lines import StopLine
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.flows import mark_dead_ends
from trm_stochastic.convert.streets.graph import Control, Exits, Link, Turn
from trm_stochastic.convert.streets.turn_rules import Facts, Pockets, Side, TurnFacts

_SIDES: dict[str, Side] = {
    **dict.fromkeys(("left", "l"), "left"),
    **dict.fromkeys(("right", "r"), "right"),
    **dict.fromkeys(("thru", "through", "straight", "merge", "diverge", "t", "s"), "straight"),
    **dict.fromkeys(("uturn", "u-turn", "u_turn", "u"), "back"),
}


def allowed_turns(streets: Streets, movements: list[Movement], notes: Notes) -> Exits:
    """A link that has any movements, be they all closed, has no other turns."""
    listed: dict[Link, dict[Link, None]] = {m.approach: {} for m in movements if m.approach}
    for before, after in (movement.turn for movement in movements if movement.turn):
        listed[before][after] = None
    leaving, on_a_road = defaultdict(list), set()
    for link in streets.links:
        leaving[link.start].append(link)
        if not link.is_connector:
            on_a_road |= {link.start, link.end}

    exits: Exits = {}
    closed, barred = [], {movement.approach for movement in movements if movement.is_closed}
    for link in streets.links:
        onward = [after for after in leaving[link.end] if not after.is_reverse_of(link)]
        if streets.nodes[link.end].is_centroid or (
            link.end not in on_a_road and link not in listed
        ):
            exits[link] = []
            notes.add("assumed", "connectors are roads, and no traffic passes through a centroid")
        elif link in listed:
            exits[link] = list(listed[link])
            # Where no road goes on, the network ends, and traffic may still leave it.
            if link in barred and onward and not set(onward) & set(exits[link]):
                closed.append(link)
        else:
            exits[link] = onward
            if onward and movements:
                text = "every turn but a U-turn is allowed from links with no movement"
                notes.add("assumed", text, link.name)
    if not movements:
        notes.add("assumed", "every turn but a U-turn is allowed, as there is no movement table")
    text = "approaches whose every way on is closed to cars pass no traffic"
    notes.add_each("assumed", text, (link.name for link in closed))
    mark_dead_ends(exits, closed)
    return exits


def turn_facts(movements: list[Movement]) -> Facts:
    """Several rows for one turn each stand for some of its lanes."""
    rows_of: defaultdict[Turn, list[Movement]] = defaultdict(list)
    for movement in movements:
        if movement.turn:
            rows_of[movement.turn].append(movement)
    facts: Facts = defaultdict(TurnFacts)
    for turn, rows in rows_of.items():
        controls = (row.control for row in rows if row.control is not Control.UNSTATED)
        capacities = [row.capacity for row in rows if row.capacity]
        facts[turn] = TurnFacts(
            side=_SIDES.get(rows[0].kind) or _SIDES.get(rows[0].code[2:3]),
            control=next(controls, Control.UNSTATED),
            lanes=frozenset().union(*(row.lanes for row in rows)),
            lane_count=sum(row.lane_count or 0 for row in rows) or None,
            lanes_ahead=frozenset().union(*(row.lanes_ahead for row in rows)),
            capacity=sum(capacities) / 3600 if len(capacities) == len(rows) else None,
        )
    return facts


def pockets_of(stop_lines: Mapping[Link, StopLine]) -> Pockets:
    return {
        link: {
            lane: length
            for number, length in line.pockets.items()
            for lane in line.renumbered([number])
        }
        for link, line in stop_lines.items()
        if line.pockets
    }


def penalties(movements: list[Movement]) -> dict[Turn, float]:
    return {m.turn: m.penalty for m in movements if m.turn and m.penalty}
