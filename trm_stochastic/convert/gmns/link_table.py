"""Read the link table as it stands, in its own units."""

import re
from typing import NamedTuple

from trm_stochastic.common import size_limits
from trm_stochastic.common.errors import prefixed
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.rows import Rows, read_truth
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets import geometry
from trm_stochastic.convert.streets.graph import Node
from trm_stochastic.scenario.units import SPEED

MOST_LINKS = 200_000
_SPEED_WITH_UNIT = re.compile(r"\d[\d.,]*\s*[a-z/ ]{3,}", re.IGNORECASE)
# OpenStreetMap lists the values of the ways that a link joins.
_SEVERAL = re.compile(r"\d+(;\s*\d+)+|\['?\d+'?(,\s*'?\d+'?)+\]")


class LinkRow(NamedTuple):
    id: str
    street: str
    start: str
    end: str
    directed: bool | None
    dir_flag: str
    length: float | None
    lanes: float | None
    speed: float | None
    speed_in_si: float | None  # where the cell has a unit of its own
    capacity: float | None
    facility: str
    uses: str
    line: list[complex]
    has_geometry: bool


def read_link_rows(
    folder: Folder, rows: Rows, nodes: dict[str, Node], notes: Notes
) -> list[LinkRow]:
    with prefixed(rows.table.path):
        size_limits.require_within(MOST_LINKS, len(rows), "links", "cut out a smaller area")
    ids = [
        name or f"row {n}" for name, n in zip(rows.ids("link_id"), rows.table.lines, strict=True)
    ]
    starts, ends = (rows.references(column, nodes) for column in ("from_node_id", "to_node_id"))
    shapes = _shapes(folder, rows)
    rows = _with_least_of_several(rows, ids, notes)
    own_units = rows.convert("free_speed", _speed_with_unit)
    speeds = zip(rows.texts("free_speed"), own_units, strict=True)
    bare = [cell if own is None else "" for cell, own in speeds]
    points = {name: node.point for name, node in nodes.items()}
    lines = [
        _line(shape, points.get(start), points.get(end), name, notes)
        for name, shape, start, end in zip(ids, shapes, starts, ends, strict=True)
    ]
    columns = zip(
        ids,
        rows.ids("name"),
        starts,
        ends,
        rows.convert("directed", read_truth),
        rows.ids("dir_flag"),
        rows.amounts("length"),
        rows.numbers("lanes"),
        rows.with_columns({"free_speed": bare}).numbers("free_speed"),
        own_units,
        rows.numbers("capacity"),
        rows.words("facility_type"),
        rows.words("allowed_uses"),
        lines,
        map(bool, shapes),
        strict=True,
    )
    return [LinkRow(*row) for row in columns]


def _shapes(folder: Folder, links: Rows) -> list[str]:
    shared = folder.optional("geometry")
    by_id = {}
    if shared is not None:
        by_id = dict(zip(shared.ids("geometry_id"), shared.texts("geometry"), strict=True))
    pairs = zip(links.texts("geometry"), links.references("geometry_id", by_id), strict=True)
    return [own or by_id.get(key, "") for own, key in pairs]


def _line(
    shape: str, start: complex | None, end: complex | None, link: str, notes: Notes
) -> list[complex]:
    if start is None or end is None:
        return []
    line = geometry.between(geometry.read_line(shape), start, end)
    if shape and not line:
        notes.add("assumed", "drawn straight, as the geometry is no line between the nodes", link)
    return line or [start, end]


def _speed_with_unit(cell: str) -> float | None:
    return SPEED.read(cell) if _SPEED_WITH_UNIT.fullmatch(cell) else None


def _with_least_of_several(rows: Rows, ids: list[str], notes: Notes) -> Rows:
    for column in ("lanes", "free_speed"):
        cells = list(rows.table.columns[column])
        for row, cell in enumerate(cells):
            if _SEVERAL.fullmatch(cell):
                cells[row] = min(re.findall(r"\d+", cell), key=float)
                notes.add("assumed", f"the least of several values of {column}", ids[row])
        rows = rows.with_columns({column: cells})
    return rows
