"""The lanes of each link at its end, from the tables of lanes and of segments."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count, islice
from typing import NamedTuple

from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.lane_table import lane_numbers, through_lanes
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.gmns.uses import Uses
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Link
from trm_stochastic.convert.streets.road_class import MOST_LANES

# A segment reaches the stop line if it ends within so many metres of the node, or this share.
_NEAR_THE_NODE, _SHARE_OF_THE_LINK = 20.0, 0.05
_SHORTEST_SEGMENT = 3.0


@dataclass
class StopLine:
    """Lanes go by the numbers of the tables."""

    own: list[int]  # those that run the whole way
    closed: set[int]
    pockets: dict[int, float | None] = field(default_factory=dict)  # with their lengths
    is_numbered: bool = True  # not so if the import chose the number of lanes

    def renumbered(self, lanes: Iterable[int]) -> frozenset[int]:
        """The open ones, such that the link's own lanes count from 1 without a gap."""
        found = set()
        for lane in set(lanes) - self.closed:
            if lane < self.own[0]:
                found.add(lane - self.own[0])
            elif not self.is_numbered and lane not in self.pockets:
                return frozenset()
            elif lane in self.own:
                found.add(self.own.index(lane) + 1)
            else:
                found.add(len(self.own) + lane)
        return frozenset(found)


class _Segment(NamedTuple):
    id: str
    links: list[Link]
    node: str
    start: float
    end: float
    added_left: int
    added_right: int
    lanes: int

    def length_at_the_end(self, link: Link, metres: float) -> float | None:
        """None unless it reaches the end of the link."""
        start, end = sorted((self.start * metres, self.end * metres))
        if self.node == link.end:
            start, end = link.length - end, link.length - start
        if link.length - end > max(_NEAR_THE_NODE, _SHARE_OF_THE_LINK * link.length):
            return None
        length = min(end, link.length) - max(start, 0.0)
        return length if length >= _SHORTEST_SEGMENT else None


def read_stop_lines(
    folder: Folder, streets: Streets, uses: Uses, notes: Notes
) -> dict[Link, StopLine]:
    lines = {link: _of_the_lane_table(link, streets) for link in streets.links}
    rows = folder.optional("segment")
    if rows is None:
        return lines
    segments = list(_segments(rows, streets))
    metres = _unit(segments, streets, notes)
    lanes_of = _segment_lanes(folder, [segment.id for segment in segments], uses)
    reaching = [
        (length, segment, link)
        for segment in segments
        for link in segment.links
        for length in [segment.length_at_the_end(link, metres)]
        if length is not None
    ]
    used = set()
    # The values of a segment within another prevail, so the shortest comes last.
    for length, segment, link in sorted(reaching, key=lambda each: -each[0]):
        stated = lanes_of[segment.id]
        if not (stated or segment.added_left or segment.added_right) and segment.lanes > link.lanes:
            stated = _by_count(lines[link], segment, notes)
        if _add_lanes(lines[link], segment, stated, length):
            used.add(segment.id)
    idle = (segment.id for segment in segments if segment.id not in used)
    notes.add_each("dropped", "segments that add no lane for cars at the end of a link", idle)
    return lines


def _of_the_lane_table(link: Link, streets: Streets) -> StopLine:
    stated = streets.lane_table.get(link.ids[0], {})
    closed = {number for number, is_open in stated.items() if not is_open}
    own = through_lanes(stated)[: link.lanes]
    if len(own) < link.lanes:
        own = list(islice((number for number in count(1) if number not in closed), link.lanes))
    pockets: dict[int, float | None] = dict.fromkeys(stated.keys() - closed - set(own))
    return StopLine(own, closed, pockets, link.ids[0] not in streets.ids_with_chosen_lanes)


def _segments(rows: Rows, streets: Streets) -> Iterator[_Segment]:
    for line, name, link, node, start, end, *counts in zip(
        rows.table.lines,
        rows.ids("segment_id"),
        rows.references("link_id", streets.listed_ids),
        rows.references("ref_node_id", streets.nodes),
        *map(rows.numbers, ("start_lr", "end_lr")),
        *(lane_numbers(rows, column) for column in ("l_lanes_added", "r_lanes_added", "lanes")),
        strict=True,
    ):
        links = [] if start is None or end is None else streets.links_by_id.get(link, [])
        node = node or (links[0].start if links else "")
        added = (min(lanes or 0, MOST_LANES) for lanes in counts)
        yield _Segment(name or f"row {line}", links, node, start or 0, end or 0, *added)


def _unit(segments: list[_Segment], streets: Streets, notes: Notes) -> float:
    """The metres in one unit of the distances: the likeliest at which the segments fit best."""
    units = streets.measures.short_units

    def fitting(unit: str) -> int:
        metres = units[unit]
        return sum(
            abs(each.end - each.start) * metres >= _SHORTEST_SEGMENT
            and max(each.start, each.end) * metres <= 1.1 * each.links[0].length + _NEAR_THE_NODE
            for each in segments
            if each.links
        )

    unit = max(units, key=fitting)
    if unit != streets.measures.declared_short_unit:
        notes.add("assumed", f"the distances of segments are in {unit}")
    return units[unit]


def _segment_lanes(
    folder: Folder, segment_ids: Collection[str], uses: Uses
) -> defaultdict[str, dict[int, bool]]:
    found: defaultdict[str, dict[int, bool]] = defaultdict(dict)
    rows = folder.optional("segment_lane")
    if rows is not None:
        for segment, number, allowed in zip(
            rows.references("segment_id", set(segment_ids)),
            lane_numbers(rows, "lane_num"),
            rows.words("allowed_uses"),
            strict=True,
        ):
            if number:  # 0 stands for a lane that is dropped
                found[segment][number] = uses.admit_cars(allowed)
    return found


def _by_count(line: StopLine, segment: _Segment, notes: Notes) -> dict[int, bool]:
    """For a segment that only says how many lanes it has in all."""
    if line.pockets:
        return dict.fromkeys(line.pockets, True)
    notes.add("assumed", "segments that name no side add their lanes on the left", segment.id)
    return dict.fromkeys(range(len(line.own) - segment.lanes, 0), True)


def _add_lanes(line: StopLine, segment: _Segment, stated: dict[int, bool], length: float) -> bool:
    """Tells whether the segment has a pocket."""
    left = dict.fromkeys(range(-segment.added_left, 0), True)
    right = dict.fromkeys(range(line.own[-1] + 1, line.own[-1] + 1 + segment.added_right), True)
    # The numbers in the table of its lanes come first.
    if any(number < line.own[0] for number in stated):
        left = {}
    if any(number > line.own[-1] for number in stated):
        right = {}
    has_pocket = False
    for number, is_open in (left | right | stated).items():
        if not is_open:
            line.closed.add(number)
            line.pockets.pop(number, None)
        elif number not in line.own:
            line.closed.discard(number)
            line.pockets[number] = max(line.pockets.get(number) or 0.0, length)
            has_pocket = True
    return has_pocket
