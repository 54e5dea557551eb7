"""Where each cell of a result lies on the map."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.plot.layout import place_nodes
from trm_stochastic.results.coordinates import rows_of
from trm_stochastic.scenario.scenario_file import ring_names

# A point of the plane is a complex number here, so that a right turn is a product with -1j.
Points = Any
# ("junction", its name), or ("entry", road) and ("exit", road) for an end that has no junction.
Node = tuple[str, str]


@dataclass(frozen=True)
class Streets:
    lines: dict[str, Points]  # of each road but the compartments, from entry to exit
    cells: dict[str, slice]  # of each road
    junctions: dict[str, complex]

    def pieces(self, road: str, count: int) -> list[Floats]:
        """The road's line, cut into equal parts."""
        line = self.lines[road]
        along = np.append(0, np.cumsum(np.abs(np.diff(line))))
        cuts = np.linspace(0, along[-1], count + 1)
        stations = np.union1d(along, cuts)
        points = np.interp(stations, along, line)
        pairs = np.column_stack([points.real, points.imag])
        return [pairs[start : end + 1] for start, end in pairwise(np.searchsorted(stations, cuts))]

    def point(self, road: str, share: float) -> tuple[complex, complex]:
        """The place that lies `share` of the way along a road, and the heading there."""
        if road not in self.lines:
            return self.junctions[road], 1  # a compartment
        line = self.lines[road]
        along = np.append(0, np.cumsum(np.abs(np.diff(line))))
        near = np.interp(along[-1] * (share + np.array([0, -0.01, 0.01])), along, line)
        return complex(near[0]), complex(np.exp(1j * np.angle(near[2] - near[1])))


def streets_of(result: xr.Dataset) -> Streets:
    names, first, counts = np.unique(result.road.values, return_index=True, return_counts=True)
    cells = {str(names[n]): slice(first[n], first[n] + counts[n]) for n in np.argsort(first)}
    junctions = rows_of(result, "junction", "junction_x", "junction_y")
    turns = rows_of(result, "turn_junction", "turn_from", "turn_to")
    missing = {road for _, *roads in turns for road in roads} - cells.keys()
    if missing:
        raise InputError(f"a map needs every road, and this result lacks {shown(min(missing))}")
    dx = result.cell_length.values
    lengths = {road: float(dx[span].sum()) for road, span in cells.items()}
    ends, shapes = _ends(result, turns, lengths), _shapes(result)

    known: dict[Node, complex] = {node: np.nan for pair in ends.values() for node in pair}
    for road, shape in shapes.items():
        known |= dict(zip(ends[road], shape[[0, -1]], strict=True))
    for name, x, y in junctions:
        if not np.isnan(x):
            known["junction", name] = complex(x, y)
    number = {node: index for index, node in enumerate(known)}
    given = np.array(list(known.values()), complex)
    placed = place_nodes(
        np.where(np.isnan(given)[:, None], np.nan, np.column_stack([given.real, given.imag])),
        np.array([[number[node] for node in pair] for pair in ends.values()]),
        np.array([lengths[road] for road in ends]),
    ) @ [1, 1j]

    lines = {}
    earlier = Counter[tuple[Node, Node]]()
    for road, pair in ends.items():
        start, end = (placed[number[node]] for node in pair)
        lines[road] = shapes.get(road, _arc(start, end, lengths[road], earlier[pair]))
        earlier[pair] += 1
    spots = {name: placed[number["junction", name]] for name, _, _ in junctions}
    return Streets(lines, cells, spots)


def opposite_roads(streets: Streets) -> dict[str, str]:
    """For each road that has one, a road that runs back along all or a part of its length."""
    lines = streets.lines
    ends = {road: (np.round(line[0]), np.round(line[-1])) for road, line in lines.items()}
    backward = {(end, start): road for road, (start, end) in ends.items() if start != end}
    entries = {_ray(line[0], line[1]): road for road, line in lines.items()}
    exits = {_ray(line[-1], line[-2]): road for road, line in lines.items()}
    found = {
        road: backward.get(ends[road])
        or entries.get(_ray(line[-1], line[-2]))
        or exits.get(_ray(line[0], line[1]))
        for road, line in lines.items()
    }
    return {road: other for road, other in found.items() if other is not None}


def _ray(end: complex, inner: complex) -> tuple[complex, int]:
    """The place of a road's end, and the degrees at which the road runs away from it."""
    return complex(np.round(end)), round(float(np.angle(inner - end, deg=True))) % 360


def _ends(
    result: xr.Dataset, turns: list[tuple[str, ...]], lengths: dict[str, float]
) -> dict[str, tuple[Node, Node]]:
    """The node at the entry and at the exit of each road that is not a compartment."""
    entries = {after: ("junction", at) for at, _, after in turns}
    exits = {before: ("junction", at) for at, before, _ in turns}
    ways = {(before, after) for _, before, after in turns}
    compartments = {r for r in lengths if entries.get(r) == exits.get(r) == ("junction", r)}
    compartments -= {before for before, after in ways if before == after}

    # A road in and a road out of one length with no turn between them are one two-way street.
    leading_out = defaultdict(list)
    for road in entries.keys() - exits.keys():
        leading_out[entries[road], round(lengths[road])].append(road)
    for road in sorted(exits.keys() - entries.keys()):
        as_long = leading_out[exits[road], round(lengths[road])]
        others = [other for other in as_long if (road, other) not in ways]
        if len(others) == 1 and others[0] not in exits and exits[road][1] not in compartments:
            exits[others[0]] = "entry", road
    if len(entries) < len(lengths):
        exits |= {ring: ("entry", ring) for ring in ring_names(result.attrs["scenario"])}
    return {
        road: (entries.get(road, ("entry", road)), exits.get(road, ("exit", road)))
        for road in lengths
        if road not in compartments
    }


def _shapes(result: xr.Dataset) -> dict[str, Points]:
    points = defaultdict(list)
    for road, x, y in rows_of(result, "shape_road", "shape_x", "shape_y"):
        points[road].append(complex(x, y))
    return {road: np.array(line) for road, line in points.items()}


def _arc(start: complex, end: complex, length: float, earlier: int) -> Points:
    """A straight line, a bow beside the earlier roads between two nodes, or a circle."""
    along = np.linspace(0, 1, 49 if earlier or start == end else 2)
    if start == end:
        radius = length / (2 * np.pi) * (1 + 0.15 * earlier)
        return start + 1j * radius * (1 - np.exp(2j * np.pi * along))
    return start + (end - start) * (along - 1.2j * earlier * along * (1 - along))
