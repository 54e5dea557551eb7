"""Count as unused what was read on the way, but has no bearing on this scenario."""

from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.movements import Movement
from trm_stochastic.convert.gmns.options import Options
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import label
from trm_stochastic.convert.streets.turn_rules import Pockets

_LANE_COLUMNS = ("start_{}_lane", "end_{}_lane", "{}_lane_indices")


def set_aside_for_traffic(folder: Folder, movements: list[Movement], options: Options) -> None:
    """The columns of the sources of traffic that were passed over."""
    has_trips = any(name == "demand" and rows for (name, _), rows in folder.tables.items())
    if not has_trips:
        folder.essential("node").set_aside("zone_id")
    rows = folder.optional("movement")
    if rows is None:
        return
    if options.demand in ("od", "default"):
        rows.set_aside("volume")
    if not has_trips and any(movement.penalty and movement.turn for movement in movements):
        rows.set_aside("penalty")


def set_aside_for_plain_chain(
    folder: Folder, streets: Streets, movements: list[Movement], pockets: Pockets, notes: Notes
) -> None:
    """What only whole vehicles can use."""
    signed = [name for name, node in streets.nodes.items() if node.control.is_sign]
    signed += [each.node for each in movements if each.turn and each.control.is_sign]
    text = "stop and yield signs at nodes, which need --vehicles"
    notes.add_each("dropped", text, dict.fromkeys(signed))
    text = "the pockets of links, which need --vehicles"
    notes.add_each("dropped", text, (link.name for link in pockets))
    capped = [label(each.turn) for each in movements if each.turn and each.capacity]
    notes.add_each(
        "dropped", "the capacity of turns, which needs --vehicles", dict.fromkeys(capped)
    )
    if not streets.uses_lane_table:
        folder.set_aside("lane")
    rows = folder.optional("movement")
    if rows is not None:
        lanes = (column.format(end) for column in _LANE_COLUMNS for end in ("ib", "ob"))
        rows.set_aside("type", "lanes", *lanes)
        if capped:
            rows.set_aside("capacity")
    for name in ("segment", "segment_lane", "segment_lane_tod"):
        folder.set_aside(name)
