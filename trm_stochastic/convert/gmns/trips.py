"""Shares and demand from an origin-destination table, loaded on the quickest paths."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.common.errors import prefixed
from trm_stochastic.convert.gmns.folder import Folder, Rows
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.zones import access_nodes
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets import flows
from trm_stochastic.convert.streets.graph import Exits, Link, Traffic

MOST_SEARCHED = 2_000_000_000
_U_TURN_SECONDS = 30.0


def traffic_from_trips(
    folder: Folder, rows: Rows, streets: Streets, exits: Exits, notes: Notes
) -> Traffic:
    """`entering` is in trips, for whatever period the table covers."""
    are_nodes = "node" in rows.table.headings["origin"].lower()
    known = {node.zone for node in streets.nodes.values()} - {""}
    trips = _read_trips(rows, streets.nodes if are_nodes or not known else known, notes)
    zones = list(dict.fromkeys([*trips, *(zone for each in trips.values() for zone in each)]))
    access = {zone: [zone] for zone in zones}
    if not are_nodes:
        access = access_nodes(folder, streets, zones, notes)
    with prefixed(rows.table.path):
        work = len(exits) * sum(len(access[zone]) for zone in trips)
        remedy = "cut out a smaller area, or say --demand default"
        size_limits.require_within(MOST_SEARCHED, work, "origins times links", remedy)

    paths = _Paths(exits, [node for nodes in access.values() for node in nodes])
    lost: dict[str, float] = {}
    for origin, onward in trips.items():
        found = paths.load(access[origin], [(access[to], count) for to, count in onward.items()])
        lost |= {
            f"{origin} to {to}": count
            for (to, count), is_loaded in zip(onward.items(), found, strict=True)
            if not is_loaded
        }
    text = f"{sum(lost.values()):,.0f} trips between zones that no motor route joins"
    notes.add_each("dropped", text, lost)
    return paths.traffic()


def _read_trips(rows: Rows, zones: Collection[str], notes: Notes) -> dict[str, dict[str, float]]:
    trips: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    within: dict[str, float] = defaultdict(float)
    for line, origin, destination, count in zip(
        rows.table.lines,
        rows.references("origin", zones),
        rows.references("destination", zones),
        rows.amounts("volume"),
        strict=True,
    ):
        if count is None or not origin or not destination:
            notes.add("dropped", "rows of the demand table with a blank", f"row {line}")
        elif count and origin == destination:
            within[origin] += count
        elif count:
            trips[origin][destination] += count
    notes.add_each("dropped", f"{sum(within.values()):,.0f} trips within one zone", within)
    return trips


class _Paths:
    """A graph of the links, joined by their turns, with a source and a sink at each given node."""

    def __init__(self, exits: Exits, nodes: list[str]) -> None:
        self._exits, self._links = exits, list(exits)
        index = {link: number for number, link in enumerate(exits)}
        self._source = {node: len(index) + 2 * n for n, node in enumerate(dict.fromkeys(nodes))}
        self._size = len(index) + 2 * len(self._source)
        edges = []
        for link, following in exits.items():
            for after in following:
                delay = _U_TURN_SECONDS * after.is_reverse_of(link)
                edges.append((index[link], index[after], _seconds(after) + delay))
            if link.start in self._source:
                edges.append((self._source[link.start], index[link], _seconds(link)))
            if link.end in self._source:
                edges.append((index[link], self._source[link.end] + 1, 1.0))
        tails, heads, seconds = np.array(sorted(edges)).reshape(-1, 3).T
        self._tails, self._heads = tails.astype(np.int64), heads.astype(np.int64)
        self._graph = sparse.csr_array((seconds, (self._tails, self._heads)), (self._size,) * 2)
        self._keys = self._tails * self._size + self._heads
        self._trips = np.zeros(len(edges))

    def load(self, origins: list[str], wanted: list[tuple[list[str], float]]) -> list[bool]:
        """Spread each count over its pairs of nodes that a path joins. Tells if there were any."""
        ends = [
            (self._source[node] + 1, n) for n, (nodes, _) in enumerate(wanted) for node in nodes
        ]
        if not origins or not ends:
            return [False] * len(wanted)
        sinks, group = np.array(ends).T
        sources = [self._source[node] for node in origins]
        before = dijkstra(self._graph, indices=sources, return_predecessors=True)[1]
        tree, end = np.nonzero(before[:, sinks] >= 0)
        pairs = np.bincount(group[end], minlength=len(wanted))
        each = np.array([count for _, count in wanted]) / np.maximum(pairs, 1)
        self._walk_back(before.astype(np.int64), tree, sinks[end], each[group[end]])
        return list(pairs > 0)

    def _walk_back(self, before: Ints, tree: Ints, at: Ints, trips: Floats) -> None:
        while len(at):
            earlier = before[tree, at]
            np.add.at(self._trips, np.searchsorted(self._keys, earlier * self._size + at), trips)
            goes_on = earlier < len(self._links)
            tree, at, trips = tree[goes_on], earlier[goes_on], trips[goes_on]

    def traffic(self) -> Traffic:
        links, traffic = self._links, Traffic(flows.usual_shares(self._exits))
        through = np.bincount(self._tails, self._trips, len(links))
        for tail, head, trips in zip(self._tails, self._heads, self._trips.tolist(), strict=True):
            if tail >= len(links) and trips:
                traffic.entering[links[head]] = trips
            elif max(tail, head) < len(links) and through[tail]:
                traffic.shares[links[tail]][links[head]] = trips / float(through[tail])
        return traffic


def _seconds(link: Link) -> float:
    return max(link.length, 0.01) / link.speed
