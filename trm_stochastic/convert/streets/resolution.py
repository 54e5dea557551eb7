"""Choose the cell length and the scale: as fine as a run of a few seconds allows."""

from dataclasses import dataclass

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.flows import steady_flows
from trm_stochastic.convert.streets.graph import JAM_DENSITY, Link, Traffic

DURATION = 3600.0
_CELL_LENGTHS, _MOST_CELLS = (50.0, 100.0, 200.0, 400.0), 20_000
_SCALES, _MOST_PLACES, _MOST_MOVES = (32.0, 16.0, 8.0, 4.0, 2.0, 1.0), 4e6, 2e8
# With fewer places, or fewer units at the critical density, one cell throttles its neighbours.
_LEAST_PLACES, _LEAST_AT_CAPACITY = 40, 9
_ONE_VEHICLE, _LONGEST_MINIMUM = 7.5, 30.0
_MOST_CELLS_OF_VEHICLES = 500_000
_SLOWEST_FOR_DEFAULT_CELLS, _CELLS_OF_SLOW_ROADS = 29.9 / 3.6, 30.0
_DIAGRAMS = f"triangular diagrams, with a jam density of {1000 * JAM_DENSITY:g} veh/km a lane"


@dataclass(frozen=True)
class Resolution:
    cell_length: float | None  # whole vehicles have a default that suits each road
    scale: float
    min_length: float | None

    def own_cell_length(self, link: Link) -> float | None:
        """On a slow road, the default cells of whole vehicles would hold too many."""
        is_slow = link.speed < _SLOWEST_FOR_DEFAULT_CELLS
        return _CELLS_OF_SLOW_ROADS if is_slow and self.cell_length is None else None

    def shortest(self, link: Link) -> float:
        """The least length at which the link holds a vehicle and lets its capacity through."""
        if self.min_length is not None:
            return self.min_length
        places = max(_LEAST_PLACES / JAM_DENSITY, _LEAST_AT_CAPACITY * link.speed / link.capacity)
        return min(max(places / (self.scale * link.lanes), _ONE_VEHICLE), _LONGEST_MINIMUM)


def choose_resolution(
    traffic: Traffic,
    cell_length: float | None,
    scale: float | None,
    min_length: float | None,
    notes: Notes,
) -> Resolution:
    """Keep each of the three that the user gave, and choose the others."""
    flows = steady_flows(traffic)
    total = sum(link.length for link in flows)
    fine_enough = (each for each in _CELL_LENGTHS if total / each <= _MOST_CELLS)
    cell = cell_length or next(fine_enough, _CELL_LENGTHS[-1])
    places = sum(JAM_DENSITY * link.lanes * min(link.length, cell) for link in flows)
    moves = DURATION * sum(
        min(flow, link.total_capacity) * max(1, link.length / cell) for link, flow in flows.items()
    )
    most = min(_MOST_PLACES / max(places, 1), _MOST_MOVES / max(moves, 1))
    scale = scale or next((each for each in _SCALES if each <= most), _SCALES[-1])
    notes.add(
        "assumed",
        f"cells of about {cell:g} m at a scale of {scale:g} units a vehicle; less of either "
        "adds noise, which costs capacity (--cell-length, --scale)",
    )
    notes.add("assumed", _DIAGRAMS)
    notes.add(
        "assumed",
        "traffic keeps to no lane or route, and no road has priority; add --vehicles to keep "
        "lanes, pockets, permitted turns, stop and yield signs and the routes of trips",
    )
    return Resolution(cell, scale, min_length)


def resolution_for_vehicles(
    traffic: Traffic,
    cell_length: float | None,
    scale: float | None,
    min_length: float | None,
    notes: Notes,
) -> Resolution:
    """Whole vehicles lose no capacity to noise or to short links, so little is left to choose."""
    total = sum(link.length for link in traffic.shares)
    if cell_length is None and total / _CELL_LENGTHS[0] > _MOST_CELLS_OF_VEHICLES:
        fine_enough = (each for each in _CELL_LENGTHS if total / each <= _MOST_CELLS_OF_VEHICLES)
        cell_length = next(fine_enough, _CELL_LENGTHS[-1])
        text = f"cells of about {cell_length:g} m, as the network is large (--cell-length)"
        notes.add("assumed", text)
    notes.add("assumed", _DIAGRAMS)
    return Resolution(cell_length, scale or 1.0, min_length or _ONE_VEHICLE)
