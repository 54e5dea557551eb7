"""Join a vehicle's passages through cells into visits of sections.

A *section* is a road, or its part between lights and ramps. The page keeps the run's own times at
both ends of a section, and is free to smooth what lies between.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats, Ints, Records
from trm_stochastic.common.runs import begins_run, following, latest, previous
from trm_stochastic.network.network import OUTSIDE, Network

NO_TURN, NOT_KNOWN = -1, -2  # in place of the next road


class Section(NamedTuple):
    road: int
    first: int  # this and the next are boundaries of the road's cells
    last: int


@dataclass(slots=True, eq=False)
class Visit:
    vehicle: int
    section: Section
    start: float
    end: float  # infinite if it stays to the end of the run
    next_road: int
    # The times at which it passes each boundary, and the boundaries. A vehicle that is there from
    # the beginning starts within a cell.
    times: Floats
    boundaries: Floats
    before: "Visit | None" = None
    is_placed: bool = False  # whether it is there from the beginning
    is_last: bool = False  # whether it leaves the network at its end
    by_ramp: bool = False
    lane: int = 0


def visits_of(network: Network, passages: Records, begin: float, until: float) -> list[Visit]:
    """Those that begin by `until`, by their starts and then from the front to the back."""
    road_cells = network.road_cells
    passages = passages[~(passages["end"] <= begin)]
    passages = passages[np.argsort(passages["vehicle"], kind="stable")]
    came_from = np.where(begins_run(passages["vehicle"]), OUTSIDE, previous(passages["first_cell"]))
    is_on_road = passages["first_cell"] < road_cells
    passages, came_from = passages[is_on_road], came_from[is_on_road]
    vehicle, cell = passages["vehicle"], passages["first_cell"]
    if not len(cell):
        return []
    start, end = np.fmax(passages["start"], begin), np.nan_to_num(passages["end"], nan=np.inf)
    road = network.cells.road[cell]
    boundary = (cell - network.first_cell[road]).astype(float)
    is_placed = ~(passages["start"] > begin) & (came_from == OUTSIDE)
    boundary[is_placed] += _spread_over_cells(passages[is_placed])

    sections, section_of = _sections(network)
    is_new_road = begins_run(vehicle, road) | (cell <= previous(cell))
    firsts = np.flatnonzero(is_new_road | begins_run(section_of[cell]))
    lasts = np.append(firsts[1:], len(cell)) - 1
    next_road = _next_roads(vehicle, road, end, is_new_road)
    leaves = following(begins_run(vehicle)) & np.isfinite(end)
    ramp_cells = waiting_cells_of_ramps(network)
    visits: list[Visit] = []
    is_early = start[firsts] <= until
    for first, last in zip(firsts[is_early].tolist(), lasts[is_early].tolist(), strict=True):
        rows, section = slice(first, last + 1), sections[section_of[cell[first]]]
        visit = Visit(
            int(vehicle[first]),
            section,
            float(start[first]),
            float(end[last]),
            int(next_road[first]),
            np.append(start[rows], end[last]),
            np.append(boundary[rows], np.floor(boundary[last]) + 1),
            is_placed=bool(is_placed[first]),
            is_last=bool(leaves[last]),
            by_ramp=int(came_from[first]) in ramp_cells,
        )
        if visits and visits[-1].vehicle == visit.vehicle:
            visit.before = visits[-1]
        visits.append(visit)
    return sorted(visits, key=lambda visit: (visit.start, -visit.boundaries[0] * visit.is_placed))


def waiting_cells_of_ramps(network: Network) -> set[int | None]:
    return {ramp.feeder.waiting_cell for ramp in network.ramps.values() if ramp.feeder}


def _sections(network: Network) -> tuple[list[Section], Ints]:
    """And the section of each cell."""
    begins = np.zeros(network.road_cells + 1, bool)
    begins[network.first_cell] = True
    for line in network.stop_lines:
        begins[network.first_cell[network.road_index[line.road.name]] + line.boundary] = True
    for ramp in network.ramps.values():
        own = network.controls[ramp.gate].reactions
        cells = network.reactions.target[own] if ramp.feeder else network.reactions.source[own] + 1
        begins[cells] = True
    cuts = np.flatnonzero(begins)
    roads = network.cells.road[cuts[:-1]]
    rows = np.column_stack(
        [roads, *(each - network.first_cell[roads] for each in (cuts[:-1], cuts[1:]))]
    )
    return [Section(*row) for row in rows.tolist()], begins[:-1].cumsum() - 1


def _spread_over_cells(passages: Records) -> Floats:
    """How far into its cell each of these vehicles stands. The first to have come is ahead."""
    cell = passages["first_cell"]
    order = np.lexsort((passages["vehicle"], np.nan_to_num(passages["start"], nan=-1), cell))
    rank = np.empty(len(cell))
    rank[order] = np.arange(len(cell)) - latest(begins_run(cell[order]))
    return np.asarray(0.999 * (1 - rank / np.bincount(cell)[cell]))


def _next_roads(vehicle: Ints, road: Ints, end: Floats, is_new_road: Bools) -> Ints:
    lasts = np.flatnonzero(following(is_new_road))
    goes_on = ~following(begins_run(vehicle))[lasts]
    otherwise = np.where(np.isfinite(end[lasts]), NO_TURN, NOT_KNOWN)
    of_road: Ints = np.where(goes_on, following(road)[lasts], otherwise)
    return of_road.repeat(np.diff(lasts, prepend=-1))
