"""What the measures are told of whole vehicles."""

from typing import Any

import numpy as np

from trm_stochastic.common.arrays import Ints
from trm_stochastic.network.lanes import NONE
from trm_stochastic.network.network import Network
from trm_stochastic.solvers.jit import inlined, kernel, never_inline
from trm_stochastic.solvers.measuring.frames import Frames
from trm_stochastic.solvers.stochastic.chain import Chain
from trm_stochastic.solvers.stochastic.recorder import Meters, fill_factors
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic


@kernel
def fill_frame(
    chain: Chain, traffic: Traffic, meters: Meters, frames: Frames, row: int, now: float
) -> None:
    never_inline()
    counts, passing = frames.counts[row], frames.passing[row]
    fill_factors(chain, meters, frames.factors[row])
    for index, queue in enumerate(traffic.queues):
        counts[index], passing[index] = queue.count, 1.0
        if queue.count == 0:
            continue
        heads, running = 0, 0.0
        for outlet in traffic.lists[queue.first_outlet : queue.last_outlet]:
            own = traffic.outlets[outlet]
            for clock in traffic.clocks[own.first_clock : own.last_clock]:
                if clock.way != NONE:
                    heads += 1
                    running += _passing(traffic, meters, clock, now)
        passing[index] = running / max(heads, 1)
    for index, minor in enumerate(traffic.minors):
        way = traffic.ways[traffic.lists[traffic.roles[minor.reaction].first_way]]
        share = min(way.limit_in_gaps / way.capacity, 1.0) * (minor.until <= now)
        frames.yielding[row, index] = 1.0 if minor.has_priority else share


@inlined
def _passing(traffic: Traffic, meters: Meters, clock: Any, now: float) -> float:
    """A turn is held by a pause or a full road ahead. Elsewhere a cell can be full by chance."""
    way = traffic.ways[clock.way]
    is_held = (clock.rate == 0 or clock.since > now) and meters.is_true_turn[way.reaction]
    return 0.0 if is_held else float(way.gain / meters.scale)


def first_lanes(traffic: Traffic) -> Ints:
    """The queue of each vehicle, in the order of their numbers, before any has moved."""
    return traffic.vehicles["queue"][: traffic.state[0]["rows_used"]].astype(np.int64)


def choices(network: Network, traffic: Traffic) -> tuple[Ints, Ints]:
    """The sorted numbers of the vehicles, and the turn of each at the next true junction.

    It is NONE for one that has not drawn it yet.
    """
    vehicles = traffic.vehicles[: traffic.state[0]["rows_used"]]
    present = np.flatnonzero(vehicles["queue"] != NONE)
    present = present[np.argsort(vehicles["number"][present])]
    goal, route = vehicles["goal"][present], vehicles["route"][present]
    goals = network.vehicle_lanes.goals
    # A goal at a plain node is no choice. Nor is NONE, for which the last entry stands.
    is_plain = network.stretches.is_plain_end[goals.road] & (goals.onto != NONE)
    is_no_choice = np.append(is_plain, True)
    while True:
        going_on = is_no_choice[goal] & (route != NONE)
        if not going_on.any():
            turns = np.where(is_no_choice[goal], NONE, goals.reaction[goal])
            return vehicles["number"][present], turns
        goal[going_on] = traffic.routes[route[going_on]]
        route[going_on] += 1
