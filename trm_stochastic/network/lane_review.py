"""What deserves a warning in a network with whole vehicles."""

from collections import defaultdict

import numpy as np

from trm_stochastic.common.errors import shown
from trm_stochastic.network.network import Network, Turn

# Storage may be off by this share or by this many vehicles, whichever is more.
_STORAGE_SHARE, _STORAGE_VEHICLES = 0.1, 2.0


def lane_storage_warnings(network: Network) -> list[str]:
    """For each road that holds clearly more or fewer vehicles than its keys state."""
    lanes, scale = network.vehicle_lanes, network.scenario.scale
    on_road = lanes.queues.cell < network.road_cells
    held = np.bincount(network.cells.road[lanes.queues.cell], lanes.places * on_road) / scale
    stated = np.array([road.length * road.lanes * road.jam_density for road in network.roads])
    for turn in (turn for each in network.scenario.junctions for turn in each.turns or ()):
        index = network.road_index[turn.from_]
        stated[index] += (
            (turn.pocket or 0) * (turn.lane_count or 1) * network.roads[index].jam_density
        )
    per_lane = _STORAGE_VEHICLES * np.array([road.lanes for road in network.roads])
    # The first cell of a road also holds those that are inside the junction before it.
    in_junction = network.diagrams.capacity * lanes.queues.lag[network.first_cell[:-1]]
    allowed = np.maximum(_STORAGE_SHARE * stated, per_lane)
    is_off = (held < stated - allowed) | (held > stated + allowed + 2 * in_junction)
    return [
        f"road.{network.roads[index].name}: its cells of {network.roads[index].dx:.3g} m hold "
        f"{held[index]:.0f} vehicles in all, where the road has room for {stated[index]:.0f}; "
        "use another cell_length, or leave it out"
        for index in np.flatnonzero(is_off)
    ]


def long_pocket_warnings(network: Network) -> list[str]:
    """For each pocket that had to be given more room than it has."""
    queues, goals, warnings = network.vehicle_lanes.queues, network.vehicle_lanes.goals, []
    for junction in network.scenario.junctions:
        for turn in junction.turns or ():
            road = network.roads[network.road_index[turn.from_]]
            if turn.pocket is None or turn.pocket >= road.dx:
                continue
            last = network.first_cell[network.road_index[turn.from_] + 1] - 1
            reaction = network.turns[network.turn_index[f"{turn.from_} -> {turn.to}"]].reaction
            own = (queues.cell == last) & (queues.group == goals.pocket[goals.reaction == reaction])
            holds = float((queues.storage / queues.lanes)[own][0])
            if holds > turn.pocket * road.jam_density + _STORAGE_VEHICLES:
                warnings.append(
                    f"junction.{junction.name}: the pocket of {turn.pocket:g} m on road "
                    f"{shown(road.name)} lies in a cell of {road.dx:.3g} m, and so holds "
                    f"{holds:.0f} vehicles a lane; use a shorter cell_length, or leave it out"
                )
    return warnings


def unmatched_warnings(network: Network) -> list[str]:
    vehicles = network.scenario.vehicles
    assert vehicles is not None
    return [
        f"road.{road.name}: only the Godunov flux is matched to its capacity, so this road may "
        'carry less; use flux = "godunov", or confirm it with match_capacity = false'
        for road in network.scenario.roads
        if vehicles.match_capacity and road.flux_used not in ("godunov", "mass-action")
    ]


def shared_lane_warnings(network: Network) -> list[str]:
    """For each queue whose turns are never all green at once."""
    turn_of = {turn.reaction: turn for turn in network.turns}
    phases_of = network.phases_of_gate
    stopped: defaultdict[int, dict[str, Turn]] = defaultdict(dict)
    for way in network.vehicle_lanes.ways:
        turn = turn_of.get(way.reaction)
        if turn is not None and turn.control is not None and turn.movement.share > 0:
            stopped[way.outlet][shown(turn.movement.label)] = turn
    return [
        f"junction.{next(iter(turns.values())).junction}: the turns {' and '.join(turns)} share a "
        "lane but are never green together. Each blocks the other, and the mean field passes "
        'nothing there; give one a pocket, as in pocket = "50 m"'
        for turns in stopped.values()
        if not frozenset.intersection(*(phases_of[turn.control or 0] for turn in turns.values()))
    ]


def idle_give_way_warnings(network: Network) -> list[str]:
    """For each turn that has the right of way in a phase with a turn that it would give way to."""
    junctions = {junction.name: junction for junction in network.scenario.junctions}
    warnings = []
    for signal in network.scenario.signals:
        junction = junctions[signal.junction]
        rights = signal.rights_at(junction)
        for way, turn in zip(junction.movements, junction.turns or (), strict=False):
            protected = {phase for phase, has_right in rights.get(way, {}).items() if has_right}
            for major in junction.majors_of(turn):
                together = sorted(n for n in protected if rights.get(major, {}).get(n))
                if together:
                    warnings.append(
                        f"signal.{signal.name}: in phase {shown(signal.phase_names[together[0]])}, "
                        f"turn {shown(way.label)} does not give way to {shown(major.label)}, since "
                        "it is among the turns; list it as permitted"
                    )
                    break
    return warnings
