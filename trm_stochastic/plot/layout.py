"""Place the nodes of a graph so that their distances follow the lengths of the roads.

This is stress majorisation from a pivot start (Brandes and Pich 2007), with some nodes pinned.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import orthogonal_procrustes
from scipy.sparse import csgraph

from trm_stochastic.common.arrays import Floats, Groups, Ints

_PIVOTS = 60
_ROUNDS = 200


def place_nodes(known: Floats, ends: Ints, lengths: Floats) -> Floats:
    """Fill in the rows of `known` that are NaN. Row r of `ends` holds the two nodes of road r."""
    position, count = known.copy(), len(known)
    if not np.isnan(known).any():
        return position
    by_length = np.argsort(lengths, kind="stable")
    pairs, first = np.unique(np.sort(ends[by_length]), axis=0, return_index=True)
    graph = sparse.csr_array((lengths[by_length][first], tuple(pairs.T)), shape=(count, count))
    graph = sparse.csr_array(graph + graph.T)
    part_count, part_of_node = csgraph.connected_components(graph)
    unpinned = []
    for nodes in Groups.by_label(part_of_node, part_count).split():
        if np.isnan(known[nodes]).any():
            position[nodes] = _place_connected(known[nodes], graph[nodes][:, nodes])
        if np.isnan(known[nodes]).all():
            unpinned.append(nodes)
    _set_apart(position, unpinned, known[~np.isnan(known[:, 0])], graph.diagonal() / 2)
    return position


def _place_connected(known: Floats, graph: sparse.csr_array) -> Floats:
    if len(known) == 1:
        return np.zeros((1, 2))
    pivots, distances = _pivot_distances(graph)
    position = _classical_scaling(distances)
    pinned = ~np.isnan(known[:, 0])
    if pinned.any():
        own, given = position[pinned].mean(axis=0), known[pinned].mean(axis=0)
        rotation, _ = orthogonal_procrustes(position[pinned] - own, known[pinned] - given)
        position = (position - own) @ rotation + given
        position[pinned] = known[pinned]

    # Each free node is pulled to the wanted distance from every pivot and from its neighbours.
    roads = graph.tocoo()
    node = np.append(np.tile(np.arange(len(known)), len(pivots)), roads.row)
    other = np.append(np.repeat(pivots, len(known)), roads.col)
    wanted = np.append(distances, roads.data)
    free = (node != other) & ~pinned[node]
    node, other, wanted = node[free], other[free], wanted[free]
    weights = sparse.csr_array((wanted**-2, (node, np.arange(len(node)))), (len(known), len(node)))
    points, total = position[:, 0] + 1j * position[:, 1], weights.sum(axis=1)
    for _ in range(_ROUNDS):
        apart = points[node] - points[other]
        pulled = weights @ (points[other] + wanted * apart / np.maximum(np.abs(apart), 1e-9))
        points[~pinned] = (points[~pinned] + pulled[~pinned] / total[~pinned]) / 2
    if not pinned.any():
        points -= points.mean()
        points *= _upright(points, points[roads.row] - points[roads.col])
    return np.column_stack([points.real, points.imag])


def _upright(points: NDArray[np.complex128], roads: NDArray[np.complex128]) -> complex:
    """The rotation that lays most roads along the axes, with a wide map and its first node left."""
    # Four times an angle is the same for all four directions of a grid.
    lines = np.append(roads, 0.3 * points[0])
    aligned = np.exp(-0.25j * np.angle(np.sum(np.abs(lines) * np.exp(4j * np.angle(lines)))))
    rotations = aligned * np.array([1, 1j, -1, -1j])
    across = (rotations[:, None] * points).real
    return complex(rotations[np.argmax(np.ptp(across, axis=1) - 0.3 * across[:, 0])])


def _pivot_distances(graph: sparse.csr_array) -> tuple[list[int], Floats]:
    """Nodes that lie far from one another, and the distance from each to every node."""
    pivots, rows = [0], [csgraph.dijkstra(graph, indices=0)]
    while len(pivots) < min(_PIVOTS, graph.shape[0]):
        pivots.append(int(np.min(rows, axis=0).argmax()))
        rows.append(csgraph.dijkstra(graph, indices=pivots[-1]))
    return pivots, np.array(rows)


def _classical_scaling(distances: Floats) -> Floats:
    squares = distances.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    position = axes[:, :2] * np.sqrt(sizes[:2])
    position *= distances.max() / np.ptp(position, axis=0).max()
    # Nodes that the first two axes cannot tell apart need a push.
    nudge = np.random.default_rng(0).normal(size=position.shape)
    return np.asarray(position + 1e-3 * distances[distances > 0].min() * nudge)


def _set_apart(position: Floats, parts: list[Ints], pinned: Floats, loop_length: Floats) -> None:
    """Stack the parts that nothing pins, one below the other."""
    left, top = pinned.min(axis=0) if len(pinned) else (0.0, 0.0)
    gap = 0.1 * max(np.nanmax(np.abs(position - np.nanmean(position, axis=0))), loop_length.max())
    for nodes in parts:
        room = loop_length[nodes].max() / np.pi
        corner = position[nodes, 0].min(), position[nodes, 1].max() + room + gap
        position[nodes] += np.subtract((left, top), corner)
        top = position[nodes, 1].min()
