"""What a network will cost to sample, and what about it deserves a warning."""

import math

import numpy as np

from trm_stochastic import size_limits
from trm_stochastic.errors import InputError
from trm_stochastic.network.network import Network
from trm_stochastic.scenario.devices import OnRamp
from trm_stochastic.scenario.road import Boundary, Road

_STORAGE_TOLERANCE = 0.02


def require_countable(network: Network) -> None:
    """Refuse a network whose cells cannot hold integer counts, or hold too many."""
    scenario = network.scenario
    places = network.places[network.first_cell[:-1]]
    with scenario.named_in_errors():
        for index in np.flatnonzero(places < 1):
            road, room = scenario.roads[index], network.unrounded_places[index]
            raise InputError(
                f"road.{road.name}: a cell of {road.dx:g} m has room for {room:.2g} units, which "
                f"rounds to none; {_remedy(road, room, scenario.scale)}"
            )
        for limit, per_cell, what in (
            (size_limits.TABULATED_PLACES, 1, "places in one cell of each road"),
            (size_limits.PLACES, np.diff(network.first_cell), "places in all cells"),
        ):
            total = float(np.sum(network.unrounded_places * per_cell))
            size_limits.require_within(limit, total, what, "lower the scale")


def storage_warnings(network: Network) -> list[str]:
    """One for each road whose storage changes noticeably when K is rounded."""
    scenario, room = network.scenario, network.unrounded_places
    places = network.places[network.first_cell[:-1]]
    change = places / room - 1
    return [
        f"road.{scenario.roads[index].name}: a cell has room for {room[index]:.3g} units, rounded "
        f"to {places[index]}, which changes the road's storage by {100 * change[index]:+.1f} %; "
        + _remedy(scenario.roads[index], room[index], scenario.scale)
        for index in np.flatnonzero(np.abs(change) > _STORAGE_TOLERANCE + 1e-9)
    ]


def _remedy(road: Road, room: float, scale: float) -> str:
    """A scale, and if one is near a cell length, that leave a nearly whole number of places."""

    def fits(places: float) -> bool:
        return abs(round(places) / places - 1) <= _STORAGE_TOLERANCE

    # With 25 places or more, rounding always stays within the tolerance.
    whole_scales = range(math.floor(scale) + 1, math.floor(scale) + 1000)
    better = next((s for s in whole_scales if fits(room / scale * s)), 50 * scale / room)
    remedy = f"use scale = {better:.3g}" if better % 1 else f"use scale = {better:.0f}"
    storage = room * road.cell_count
    counts = {max(1, round(storage / places)) for places in range(1, 51)}
    usable = [count for count in counts if fits(storage / count)]
    if not usable:
        return remedy
    cells = min(usable, key=lambda count: (abs(math.log(count / road.cell_count)), count))
    return f'{remedy}, or cell_length = "{road.length / cells:.6g} m" (cells = {cells})'


def likely_moves(network: Network) -> float:
    """A rough count of the moves in one replica, on the high side."""
    scenario, diagrams = network.scenario, network.diagrams
    cells = np.diff(network.first_cell)
    initial = network.cells.initial_density * network.cells.length
    present = np.bincount(network.cells.road, initial)
    at_capacity = diagrams.capacity * scenario.duration

    feeders: list[tuple[str, Boundary | OnRamp | str]] = [(r.name, r.entry) for r in scenario.roads]
    arrivals = 0.0
    for name, feeder in feeders + [(ramp.road, ramp) for ramp in scenario.on_ramps]:
        road = network.road_index[name]
        if isinstance(feeder, str):
            present[road] += at_capacity[road] if feeder == "copy" else 0
        elif feeder.demand is not None:
            arriving = feeder.demand.integral(scenario.duration)
            present[road] += arriving
            arrivals += arriving
        elif feeder.density is not None:
            exposure = feeder.density.integral(scenario.duration) * scenario.roads[road].lanes
            present[road] += exposure * diagrams.free_speed[road]

    # A vehicle passes each boundary once, or on a ring as often as its free speed allows.
    laps = [r.free_speed * scenario.duration / r.length if r.ring else 1 for r in scenario.roads]
    return scenario.scale * (arrivals + float(np.minimum(present * laps, at_capacity) @ cells))
