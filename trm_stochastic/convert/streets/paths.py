"""Load trips on their quickest paths, and keep either the shares that result or the routes too."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.convert.streets import flows
from trm_stochastic.convert.streets.graph import Exits, Link, Route, Traffic, Turn

MOST_ROUTE_LINKS = size_limits.ROUTE_LINKS
_U_TURN_SECONDS = 30.0


class Paths:
    """A graph of the links, joined by their turns, with a source and a sink at each given node.

    With `most_routes`, it keeps the routes, of which each count of trips gets at most so many.
    The `penalties` of turns and the `delays` of links are in seconds.
    """

    def __init__(
        self,
        exits: Exits,
        nodes: Iterable[str],
        penalties: Mapping[Turn, float],
        most_routes: int | None,
        delays: Mapping[Link, float] | None = None,
    ) -> None:
        driving = {link: _seconds(link) + (delays or {}).get(link, 0.0) for link in exits}
        self._exits, self._links, self._most_routes = exits, list(exits), most_routes
        index = {link: number for number, link in enumerate(exits)}
        self._source = {node: len(index) + 2 * n for n, node in enumerate(dict.fromkeys(nodes))}
        self._size = len(index) + 2 * len(self._source)
        edges = []
        for link, following in exits.items():
            for after in following:
                delay = penalties.get((link, after), _U_TURN_SECONDS * after.is_reverse_of(link))
                edges.append((index[link], index[after], driving[after] + delay))
            if link.start in self._source:
                edges.append((self._source[link.start], index[link], driving[link]))
            if link.end in self._source:
                edges.append((index[link], self._source[link.end] + 1, 1.0))
        tails, heads, seconds = np.array(sorted(edges)).reshape(-1, 3).T
        self._tails, self._heads = tails.astype(np.int64), heads.astype(np.int64)
        self._graph = sparse.csr_array((seconds, (self._tails, self._heads)), (self._size,) * 2)
        self._keys = self._tails * self._size + self._heads
        self._trips = np.zeros(len(edges))
        self._routes: defaultdict[Route, float] = defaultdict(float)
        self._route_links = 0
        self._rotation = 0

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
        # A trip from a node to itself would only go round the block.
        is_elsewhere = np.array(sources)[:, None] + 1 != sinks
        tree, end = np.nonzero((before[:, sinks] >= 0) & is_elsewhere)
        if self._most_routes is not None:
            kept = self._thinned(group[end], self._most_routes)
            tree, end = tree[kept], end[kept]
        pairs = np.bincount(group[end], minlength=len(wanted))
        each = np.array([count for _, count in wanted]) / np.maximum(pairs, 1)
        self._walk_back(before.astype(np.int64), tree, sinks[end], each[group[end]])
        if self._most_routes is not None:
            self._keep_routes(before.tolist(), tree, sinks[end], each[group[end]])
        return list(pairs > 0)

    def _thinned(self, groups: Ints, most: int) -> list[int]:
        """Some of each group, evenly spaced. Each starts elsewhere, so that all nodes get trips."""
        members = defaultdict(list)
        for position, group in enumerate(groups.tolist()):
            members[group].append(position)
        kept = []
        for own in members.values():
            count = min(most, len(own))
            # Steps of the golden ratio fall evenly, whatever the number of nodes.
            self._rotation += 1
            first = int(self._rotation * 0.618034 % 1 * len(own))
            kept += [own[(first + n * len(own) // count) % len(own)] for n in range(count)]
        return kept

    def _walk_back(self, before: Ints, tree: Ints, at: Ints, trips: Floats) -> None:
        while len(at):
            earlier = before[tree, at]
            np.add.at(self._trips, np.searchsorted(self._keys, earlier * self._size + at), trips)
            goes_on = earlier < len(self._links)
            tree, at, trips = tree[goes_on], earlier[goes_on], trips[goes_on]

    def _keep_routes(
        self, before: list[list[int]], trees: Ints, sinks: Ints, trips: Floats
    ) -> None:
        for tree, sink, count in zip(trees.tolist(), sinks.tolist(), trips.tolist(), strict=True):
            backward, at = [], before[tree][sink]
            while at < len(self._links):
                backward.append(self._links[at])
                at = before[tree][at]
            self._routes[tuple(reversed(backward))] += count
            self._route_links += len(backward)
        remedy = "cut out a smaller area, or import without --vehicles"
        size_limits.require_within(MOST_ROUTE_LINKS, self._route_links, "links in routes", remedy)

    def traffic(self) -> Traffic:
        links = self._links
        traffic = Traffic(flows.usual_shares(self._exits), routes=dict(self._routes))
        through = np.bincount(self._tails, self._trips, len(links))
        for tail, head, trips in zip(self._tails, self._heads, self._trips.tolist(), strict=True):
            if tail >= len(links) and trips:
                traffic.entering[links[head]] = trips
            elif max(tail, head) < len(links) and through[tail]:
                traffic.shares[links[tail]][links[head]] = trips / float(through[tail])
        return traffic


def _seconds(link: Link) -> float:
    return max(link.length, 0.01) / link.speed


def well_joined_nodes(exits: Exits) -> set[str]:
    """Those from which one can drive to the mesh of most streets and back, if there is one."""
    index = {link: number for number, link in enumerate(exits)}
    turns = [(index[link], index[after]) for link, onward in exits.items() for after in onward]
    if not turns:
        return set()
    graph = sparse.csr_array((np.ones(len(turns)), np.array(turns).T), (len(index),) * 2)
    part = connected_components(graph, connection="strong")[1]
    largest = np.bincount(part).argmax()
    mesh = [link for link in exits if part[index[link]] == largest]
    if 2 * len(mesh) <= len(exits):
        return set()
    feeders = flows.feeders({link: dict.fromkeys(onward, 1.0) for link, onward in exits.items()})
    left = {link.start for link in flows.reachable(mesh, feeders)}
    reached = {link.end for link in flows.reachable(mesh, exits)}
    return left & reached
