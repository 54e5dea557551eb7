"""What is needed to tell standing traffic from moving traffic, by cell or by lane of a cell."""

from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups, Ints, Records
from trm_stochastic.network.lanes import NONE
from trm_stochastic.network.network import OUTSIDE, Network

# Counts are units in a chain, and vehicles in the mean field.
QUEUE_CELL = np.dtype(
    [
        ("behind", "i8"),  # the next one upstream in its stretch, or NONE
        ("behind_part", "f8"),  # what a count there amounts to here, at the same flow
        ("length", "f8"),
        ("room", "f8"),
        ("critical", "f8"),  # the highest count at which its diagram carries the capacity
        ("flowing", "f8"),  # the highest count at which nobody need stand
        ("grain", "f8"),  # the least by which a count can change
        ("scatter", "f8"),  # the size of a chance cluster
        ("spacing", "f8"),  # the metres that a standing vehicle takes in its lane
    ]
)


class Links(NamedTuple):
    """The moves between the rows of a table of `QUEUE_CELL`. An end may be OUTSIDE."""

    reaction: Ints
    source: Ints
    target: Ints


class Exits(NamedTuple):
    """The reactions out of each cell, and the part of its traffic that each is meant to take."""

    of_cell: Groups
    parts: Floats


def exits_of(network: Network) -> Exits:
    reactions = network.reactions
    shares = reactions.share.copy()
    for ramp in network.scenario.off_ramps:
        if ramp.share is None:  # it takes what it can, and nobody waits for it
            shares[network.controls[network.ramps[ramp.name].gate].reactions] = 0
    source = np.where(reactions.source == OUTSIDE, network.cell_count, reactions.source)
    total = np.bincount(source, shares)[source]
    total[source >= network.road_cells] = 1
    parts = shares / np.maximum(total, 1e-300)
    return Exits(Groups.by_label(reactions.source, network.cell_count), parts)


def cell_table(network: Network, is_fluid: bool) -> Records:
    """With a row for each cell, whose count is that of all its lanes."""
    table = _sizes(network, is_fluid)
    if network.lanes is not None:
        table = _by_fullest_lane(network, table)
    table["behind"][: network.road_cells] = network.stretches.behind
    _add_behind_parts(table, _drive_times(network))
    return table


def _by_fullest_lane(network: Network, by_lane: Records) -> Records:
    """Size each cell as the lane that fills first, if its traffic parts by the mean shares."""
    lanes, table = network.vehicle_lanes, by_lane[: network.cell_count].copy()
    queues, goals = lanes.queues, lanes.goals
    shares, groups = network.reactions.share[goals.reaction], queues.group.max() + 1
    in_cell = Groups.by_label(queues.cell, network.cell_count)
    for cell in np.unique(queues.cell[network.cell_count :]).tolist():
        own = lanes.goals_of_road.joined(network.cells.road[[cell]])
        parts = np.bincount([goals.rides(goal, cell) for goal in own], shares[own], groups)
        rows = in_cell.joined(np.array([cell]))
        fills_at = by_lane["room"][rows] / np.maximum(parts[queues.group[rows]], 1e-9)
        fullest = by_lane[rows[fills_at.argmin()]]
        factor = min(fills_at.min(), by_lane["room"][rows].sum()) / fullest["room"]
        for name in ("room", "critical", "flowing", "scatter"):
            table[name][cell] = factor * fullest[name]
    table["length"] = network.cells.length
    return table


def lane_table(network: Network, is_fluid: bool) -> Records:
    """With a row for each queue of `network.lanes`, or else for each cell."""
    if network.lanes is None:
        return cell_table(network, is_fluid)
    table, queues, links = _sizes(network, is_fluid), network.lanes.queues, links_of(network)
    behind = np.append(network.stretches.behind, np.full(network.cell_count + 1, NONE))
    inside = (links.source != OUTSIDE) & (links.target != OUTSIDE)
    source, target = links.source[inside], links.target[inside]
    in_stretch = behind[queues.cell[target]] == queues.cell[source]
    table["behind"][target[in_stretch]] = source[in_stretch]
    _add_behind_parts(table, _drive_times(network)[queues.cell])
    # Where lanes part, the traffic behind says little of what comes to one of them.
    is_branch = queues.group != queues.group[table["behind"]]
    table["behind_part"][is_branch] = 0
    return table


def links_of(network: Network) -> Links:
    """Between the rows of `lane_table`. The ways of whole vehicles come first, in their order."""
    reactions = network.reactions
    every = Links(np.arange(len(reactions.law)), reactions.source, reactions.target)
    if network.lanes is None:
        return every
    ways = np.array([(way.reaction, way.source, way.target) for way in network.lanes.ways]).T
    arrivals = np.flatnonzero(
        (reactions.source == OUTSIDE) & (reactions.target >= network.road_cells)
    )
    return Links(*np.append(ways, np.array(every)[:, arrivals], axis=1))


def cell_of_rows(network: Network) -> Ints:
    """The cell of each row of `lane_table`."""
    return np.arange(network.cell_count) if network.lanes is None else network.lanes.queues.cell


def _sizes(network: Network, is_fluid: bool) -> Records:
    cell, diagrams, lanes = cell_of_rows(network), network.diagrams, network.lanes
    road, length = network.cells.road[cell], network.cells.length[cell]
    scale = 1.0 if is_fluid else network.scenario.scale
    storage, width, headroom = diagrams.jam[road] * length, np.ones(len(cell)), np.zeros(len(cell))
    if lanes is not None:
        width, storage = lanes.queues.width, lanes.queues.storage
    table = np.zeros(len(cell), QUEUE_CELL)
    table["behind"], table["room"] = NONE, storage
    if not is_fluid:
        table["grain"], table["room"] = 1, network.places if lanes is None else lanes.places
        headroom = headroom if lanes is None else lanes.headroom
        bunch = max((sum(network.bunches(each)) for each in network.demands), default=1)
        vehicles = network.scenario.vehicles
        variation = 1.0 if vehicles is None else vehicles.headway_cv
        table["scatter"] = np.sqrt(variation * bunch * table["room"])
    table["length"] = storage / (width * diagrams.jam[road])
    table["spacing"] = (diagrams.lanes / diagrams.jam)[road]
    # The margin keeps traffic that flows exactly at capacity from counting by rounding error.
    density = diagrams.congested + 0.01 * (diagrams.jam - diagrams.congested)
    critical = scale * width * density[road] * length
    if lanes is not None:
        critical += scale * width * diagrams.capacity[road] * lanes.queues.lag
    table["critical"] = np.minimum(critical, 0.99 * table["room"])
    table["flowing"] = table["critical"] * (1 + headroom) + table["grain"]
    return table


def _drive_times(network: Network) -> Floats:
    times: Floats = network.cells.length / network.diagrams.free_speed[network.cells.road]
    return times if network.lanes is None else times + network.lanes.queues.lag[: len(times)]


def _add_behind_parts(table: Records, drive_time: Floats) -> None:
    has_behind = table["behind"] != NONE
    table["behind_part"] = has_behind * drive_time / drive_time[table["behind"]]
