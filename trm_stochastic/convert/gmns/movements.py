"""Which link may follow which, from the movement table and else from the nodes."""

from collections import defaultdict
from typing import NamedTuple

from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.uses import Uses
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Exits, Link, Turn


class Movement(NamedTuple):
    id: str
    node: str
    code: str  # such as nbl, for northbound left
    control: str
    volume: float | None  # in vehicles an hour
    turn: Turn | None  # None if it was dropped


def read_movements(folder: Folder, streets: Streets, uses: Uses, notes: Notes) -> list[Movement]:
    rows = folder.optional("movement")
    if rows is None:
        return []
    by_id = defaultdict(list)
    for link in streets.links:
        by_id[link.ids[0]].append(link)
    movements = []
    for line, name, node, before, after, allowed, code, control, volume in zip(
        rows.table.lines,
        rows.ids("mvmt_id"),
        rows.references("node_id", streets.nodes),
        *(rows.references(column, streets.listed_ids) for column in ("ib_link_id", "ob_link_id")),
        *(rows.words(column) for column in ("allowed_uses", "code", "ctrl_type")),
        rows.amounts("volume"),
        strict=True,
    ):
        turns = [(a, b) for a in by_id[before] for b in by_id[after] if a.end == b.start]
        turns = [turn for turn in turns if turn[0].end == node] or turns
        fault = None
        if not {before, after} <= streets.listed_ids:
            fault = "movements that name an unknown link"
        elif not (by_id[before] and by_id[after] and uses.admit_cars(allowed)):
            fault = "movements of dropped links, or closed to general motor traffic"
        elif len(turns) != 1:
            fault = "movements whose links do not meet at one node"
        elif node not in ("", turns[0][0].end):
            text = "movements were put where their links meet, which is not at their node_id"
            notes.add("problem", text, name or f"row {line}")
        if fault:
            notes.add("dropped", fault, name or f"row {line}")
        turn = None if fault else turns[0]
        movements.append(Movement(name, turn[0].end if turn else node, code, control, volume, turn))
    return movements


def allowed_turns(streets: Streets, movements: list[Movement], notes: Notes) -> Exits:
    listed: defaultdict[Link, dict[Link, None]] = defaultdict(dict)
    for before, after in (movement.turn for movement in movements if movement.turn):
        listed[before][after] = None
    leaving, on_a_road = defaultdict(list), set()
    for link in streets.links:
        leaving[link.start].append(link)
        if not link.is_connector:
            on_a_road |= {link.start, link.end}

    exits: Exits = {}
    for link in streets.links:
        if streets.nodes[link.end].is_centroid or (link.end not in on_a_road and not listed[link]):
            exits[link] = []
            notes.add("assumed", "connectors are roads, and no traffic passes through a centroid")
        elif listed[link]:
            exits[link] = list(listed[link])
        else:
            exits[link] = [after for after in leaving[link.end] if not after.is_reverse_of(link)]
            if exits[link] and movements:
                text = "every turn but a U-turn is allowed from links with no movement"
                notes.add("assumed", text, link.name)
    if not movements:
        notes.add("assumed", "every turn but a U-turn is allowed, as there is no movement table")
    return exits
