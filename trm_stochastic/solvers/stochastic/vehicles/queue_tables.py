"""What each queue sends and receives at every count, under the Godunov flux."""

from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.network.headroom import open_count
from trm_stochastic.network.network import Network
from trm_stochastic.solvers.stochastic.rate_tables import count_ranges


class QueueTables(NamedTuple):
    """The last three have an entry for each queue. Flows are in vehicles per second."""

    table: Floats
    send_at: Ints
    receive_at: Ints
    send_top: Ints


def queue_tables(network: Network) -> QueueTables:
    lanes, scale = network.vehicle_lanes, network.scenario.scale
    road = network.cells.road[lanes.queues.cell]
    columns = [road, lanes.queues.width, lanes.places, lanes.headroom, open_count(network)]
    # One count past K, which a waiting cell can need where K was rounded down.
    send_top = np.maximum(lanes.places + 1, np.ceil(scale * lanes.queues.critical)).astype(np.int64)
    first, twin, queue, count = count_ranges(columns, send_top + 1)

    diagrams = network.diagrams.take(road[queue])
    width, places, headroom, open_until = (column[queue] for column in columns[1:])
    stretch = (1 + headroom) * width
    density = count / (network.units_per_density[lanes.queues.cell[queue]] * stretch)
    send = stretch * diagrams.demand(density)
    # From the count up to which it is open, a queue goes down the congested branch to K.
    along = (count - open_until) / (places - open_until)
    density = diagrams.critical + along.clip(0, 1) * (diagrams.jam - diagrams.critical)
    receive = stretch * diagrams.supply(density) * (count < places)
    send_at = first[twin]
    return QueueTables(np.append(send, receive).clip(0), send_at, send_at + len(send), send_top)
