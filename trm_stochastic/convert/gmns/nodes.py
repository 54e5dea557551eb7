"""Read the node table."""

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.convert.gmns.folder import Rows
from trm_stochastic.convert.streets.graph import Node


def read_nodes(rows: Rows) -> dict[str, Node]:
    """The nodes by id, with their points as the file gives them."""
    nodes: dict[str, Node] = {}
    columns = zip(
        rows.ids("node_id"),
        rows.numbers("x_coord"),
        rows.numbers("y_coord"),
        rows.ids("zone_id"),
        rows.words("node_type"),
        rows.words("ctrl_type"),
        strict=True,
    )
    for row, (name, x, y, zone, kind, control) in enumerate(columns):
        point = None if x is None or y is None else complex(x, y)
        # Older versions of osm2gmns mark a signal with 1.
        node = Node(point, zone, "centroid" in kind, "signal" in kind + control or control == "1")
        if not name:
            raise InputError(f"{rows.table.place(row, 'node_id')}: the id is missing")
        if nodes.setdefault(name, node).point != point:
            cause = f"an earlier node at another place has the id {shown(name)}"
            if "e+" in name.casefold():
                cause += "; a spreadsheet may have rounded the ids"
            raise InputError(f"{rows.table.place(row, 'node_id')}: {cause}")
    return nodes
