"""Turn the rows of the link table into one-way motor links, and account for their lane-km."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from trm_stochastic.common.errors import InputError
from trm_stochastic.common.tables.table import fold
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.lane_table import LaneTable, read_lane_table, through_lanes
from trm_stochastic.convert.gmns.link_table import LinkRow, read_link_rows
from trm_stochastic.convert.gmns.measures import Measures, settle_measures
from trm_stochastic.convert.gmns.nodes import read_nodes
from trm_stochastic.convert.gmns.options import Options
from trm_stochastic.convert.gmns.uses import Uses
from trm_stochastic.convert.notes import Kind, Notes
from trm_stochastic.convert.streets import geometry, road_class
from trm_stochastic.convert.streets.graph import Link, Node
from trm_stochastic.convert.streets.road_class import MOST_LANES, RoadClass
from trm_stochastic.scenario.junction import ARROW
from trm_stochastic.scenario.units import SPEED

_CLOSED = "links that are closed to general motor traffic"
_WITHOUT_LANES = "links with 0 lanes"


@dataclass(frozen=True)
class Streets:
    nodes: dict[str, Node]
    links: list[Link]
    listed_ids: set[str]  # of the dropped links too
    listed_lane_km: float  # each row once, with blanks as 0
    closed_ids: set[str]
    measures: Measures
    lane_table: LaneTable
    uses_lane_table: bool  # for a number of lanes, or because it closes some
    ids_with_chosen_lanes: set[str]

    @cached_property
    def links_by_id(self) -> dict[str, list[Link]]:
        found: dict[str, list[Link]] = {}
        for link in self.links:
            found.setdefault(link.ids[0], []).append(link)
        return found


def read_streets(folder: Folder, uses: Uses, options: Options, notes: Notes) -> Streets:
    table, nodes = folder.essential("link"), read_nodes(folder.essential("node"), notes)
    rows = read_link_rows(folder, table, nodes, notes)
    if not any(row.start in nodes and row.end in nodes for row in rows):
        raise InputError(f"{table.table.path}: no link joins two nodes of the node table")
    drawn = [(row.line, row.length) for row in rows]
    speeds = [row.speed for row in rows if row.speed]
    measures = settle_measures(folder, table, drawn, speeds, options, notes)
    nodes = {
        name: node if node.point is None else replace(node, point=measures.project(node.point))
        for name, node in nodes.items()
    }
    ids = {row.id for row in rows}
    lane_table = read_lane_table(folder, ids, uses)
    says_totals = fold(table.table.headings.get("capacity", "")).startswith(("link", "total"))
    maker = _LinkMaker(
        rows, nodes, lane_table, says_totals, options.vehicles, measures, uses, notes
    )
    links = [link for row in rows for link in maker.links_of(row)]
    if not links:
        raise InputError(f"{table.table.path}: no link is open to motor traffic between two nodes")
    _name_uniquely(links, notes)
    ways = Counter((link.start, link.end) for link in links)
    parallel = (link.name for link in links if ways[link.start, link.end] > 1)
    notes.add_each("assumed", "parallel links are separate roads", parallel)
    listed = sum(map(maker.listed_lane_metres, rows)) / 1000
    closes_lanes = not all(all(own.values()) for own in lane_table.values())
    return Streets(
        nodes,
        links,
        ids,
        listed,
        maker.closed_ids,
        measures,
        lane_table,
        closes_lanes or any(not row.lanes and row.id in lane_table for row in rows),
        maker.ids_with_chosen_lanes,
    )


class _LinkMaker:
    def __init__(
        self,
        rows: list[LinkRow],
        nodes: dict[str, Node],
        lane_table: LaneTable,
        says_totals: bool,
        for_vehicles: bool,
        measures: Measures,
        uses: Uses,
        notes: Notes,
    ) -> None:
        self._nodes, self._measures, self._uses, self._notes = nodes, measures, uses, notes
        self._ways = {(row.start, row.end) for row in rows}
        self._seen: set[str] = set()
        self._lane_table, self._for_vehicles = lane_table, for_vehicles
        self.closed_ids: set[str] = set()
        self.ids_with_chosen_lanes: set[str] = set()
        capacities = [(row.lanes or 0, row.capacity or 0) for row in rows]
        self._is_daily = road_class.capacities_are_daily(capacities)
        self._has_totals = says_totals or road_class.capacities_are_totals(capacities)
        if self._has_totals and not (says_totals or self._is_daily):
            notes.add("assumed", "capacities are for all lanes together, being too high for one")
        # Some tools write 0 for "unknown" throughout.
        self._states_lanes = any(row.lanes for row in rows)

    def listed_lane_metres(self, row: LinkRow) -> float:
        return (row.length or 0) * self._measures.metres * max(row.lanes or 0, 0)

    def links_of(self, row: LinkRow) -> list[Link]:
        reason = self._reason_to_drop(row)
        if reason:
            self._notes.add("dropped", reason, row.id, -self.listed_lane_metres(row))
            if reason in (_CLOSED, _WITHOUT_LANES):
                self.closed_ids.add(row.id)
            return []
        link = self._link(row)
        if not self._is_two_way(row):
            return [link]
        text = "an undirected link is two roads, each with the stated lanes"
        self._notes.add("changed", text, row.id, link.length * link.lanes)
        back = replace(link, name=f"{link.name} back", ids=[row.id], line=link.line[::-1])
        back.start, back.end = link.end, link.start
        return [link, back]

    def _reason_to_drop(self, row: LinkRow) -> str | None:
        lanes = self._lane_table.get(row.id, {})
        has_no_open_lane = len(lanes) >= max(row.lanes or 0, 1) and not any(lanes.values())
        if has_no_open_lane or not self._uses.admit_cars(row.uses, row.facility):
            return _CLOSED
        is_connector = road_class.class_of(row.facility) is road_class.CONNECTOR
        if row.lanes == 0 and self._states_lanes and not (row.uses or is_connector):
            return _WITHOUT_LANES
        if row.start not in self._nodes or row.end not in self._nodes:
            return "links to a node that the node table lacks"
        if row.start == row.end:
            return "links that end where they start"
        if not (row.length is not None or row.line):
            return "links with neither a length nor coordinates"
        content = repr(row)
        if content in self._seen:
            return "rows that repeat an earlier link"
        self._seen.add(content)
        return None

    def _is_two_way(self, row: LinkRow) -> bool:
        if row.directed is not None:
            return not row.directed
        # With a geometry, 0 cannot have its other meaning, that there is none.
        if row.dir_flag == "0" and row.has_geometry and (row.end, row.start) not in self._ways:
            return True
        self._notes.add("assumed", "a link is one-way where directed is blank")
        return False

    def _link(self, row: LinkRow) -> Link:
        notes, kind = self._notes, road_class.class_of(row.facility)
        if self._nodes[row.start].is_centroid or self._nodes[row.end].is_centroid:
            kind = road_class.CONNECTOR
        line = list(map(self._measures.project, row.line))
        length = (row.length or 0) * self._measures.metres
        if not length:
            length = geometry.length_of(line)
            text = "a blank or zero length is taken from the coordinates"
            notes.add("assumed", text, row.id, length * max(row.lanes or 0, 0))
        elif line and abs(line[-1] - line[0]) > 2 * length + 50:
            notes.add("problem", "lengths are under half the distance between the nodes", row.id)
        lanes = self._lanes(row, kind, length)
        stated = row.speed and SPEED.in_si(row.speed, self._measures.speed_unit)
        speed = road_class.settled_speed(row.speed_in_si or stated, kind, row.id, notes)
        # A lane that is closed to cars has its part of a total too.
        sharing = max(lanes, round(row.lanes or 0)) if self._has_totals else 1
        hourly = row.capacity and row.capacity / sharing
        return Link(
            name=ARROW.sub(" to ", row.id).strip(),  # an arrow would read as a turn
            ids=[row.id],
            street=row.street,
            start=row.start,
            end=row.end,
            length=length,
            lanes=lanes,
            speed=speed,
            capacity=road_class.settled_capacity(
                hourly, lanes, speed, kind, row.id, self._for_vehicles, notes
            ),
            line=line,
            is_connector=kind is road_class.CONNECTOR,
            rank=0 if kind is road_class.CONNECTOR else road_class.rank_of(row.facility),
        )

    def _lanes(self, row: LinkRow, kind: RoadClass, length: float) -> int:
        stated = max(row.lanes or 0, 0)
        in_table = self._lane_table.get(row.id, {})
        for_cars = len(through_lanes(in_table))
        implied = None
        if row.capacity and not self._is_daily:
            implied = road_class.lanes_to_carry(
                row.capacity, stated or for_cars, self._has_totals, kind
            )
        note: Kind = "assumed"
        if implied is not None:
            lanes, note = implied, "changed"
            text = "the lanes follow from the capacity, which is that of the whole link"
        elif 0 < for_cars < stated <= sum(number > 0 for number in in_table):
            lanes, note = for_cars, "changed"
            text = "lanes that the lane table closes to general motor traffic are left out"
        elif stated:
            lanes = min(max(round(stated), 1), MOST_LANES)
            text = f"lanes are a whole number from 1 to {MOST_LANES}"
        elif for_cars:
            lanes = for_cars
            text = "blank lanes are counted in the lane table"
        else:
            lanes = kind.lanes
            text = f"lanes = {lanes} on each {kind.name} without a number of lanes"
        if implied is not None or not (stated or for_cars):
            self.ids_with_chosen_lanes.add(row.id)
        if lanes != stated:
            self._notes.add(note, text, row.id, length * (lanes - stated))
        return lanes


def _name_uniquely(links: list[Link], notes: Notes) -> None:
    taken, repeats = {link.name for link in links}, Counter[str]()
    for link in links:
        name = link.name
        repeats[name] += 1
        if repeats[name] > 1:
            while f"{name} ({repeats[name]})" in taken:
                repeats[name] += 1
            link.name = f"{name} ({repeats[name]})"
            notes.add("problem", "links that share an id were renamed", link.name)
