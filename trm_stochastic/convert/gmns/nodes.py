"""Read the node table."""

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.convert.gmns.controls import control_named, read_controls
from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Control, Node


def read_nodes(rows: Rows, notes: Notes) -> dict[str, Node]:
    """The nodes by id, with their points as the file gives them."""
    nodes: dict[str, Node] = {}
    columns = zip(
        rows.ids("node_id"),
        rows.numbers("x_coord"),
        rows.numbers("y_coord"),
        rows.ids("zone_id"),
        rows.words("node_type"),
        read_controls(rows, notes),
        strict=True,
    )
    by_kind = {kind: control_named(kind) for kind in set(rows.words("node_type"))}
    for row, (name, x, y, zone, kind, control) in enumerate(columns):
        point = None if x is None or y is None else complex(x, y)
        # A type that is a number is a code of the source's own.
        if control is Control.UNSTATED and not kind.isdigit():
            control = by_kind[kind]
        node = Node(point, zone, "centroid" in kind, control)
        if not name:
            raise InputError(f"{rows.table.place(row, 'node_id')}: the id is missing")
        if nodes.setdefault(name, node).point != point:
            cause = f"an earlier node at another place has the id {shown(name)}"
            if "e+" in name.casefold():
                cause += "; a spreadsheet may have rounded the ids"
            raise InputError(f"{rows.table.place(row, 'node_id')}: {cause}")
    return nodes
