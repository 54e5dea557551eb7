"""Set the clocks and the first vehicles of a replica."""

from typing import Any

import numpy as np
from numpy import uint64

from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined, kernel, never_inline
from trm_stochastic.solvers.stochastic.chain import Chain
from trm_stochastic.solvers.stochastic.random import Stream, bits, mixed, word_stream
from trm_stochastic.solvers.stochastic.runner import Start
from trm_stochastic.solvers.stochastic.vehicles import agenda, agents, giving_way
from trm_stochastic.solvers.stochastic.vehicles.clocks import mark_outlets_stale
from trm_stochastic.solvers.stochastic.vehicles.draws import derived_key, next_draw, seed
from trm_stochastic.solvers.stochastic.vehicles.switches import follow
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic

_DRAWS_FOR_A_LANE = 20


@kernel
def start_traffic(
    chain: Chain, traffic: Traffic, start: Start, replica: int, stream: Stream
) -> None:
    """The chain must have its first counts and its settings."""
    never_inline()
    state = traffic.state[0]
    word, stream = bits(stream)
    state.a, state.b, state.c, state.counter = word_stream(word)
    seed(traffic.draws[0], stream)
    state.born = state.rows_used = state.arriving = 0
    state.free_row = NONE
    key = derived_key(bits((start.key[0], start.key[1], start.key[2], uint64(1)))[0], replica)
    for role in traffic.roles:
        role.key = mixed(key ^ role.name)
        role.born, role.added, role.owed, role.fired_at = 0, 0, 0.0, -np.inf
    for queue in traffic.queues:
        queue.count, queue.held, queue.lag = 0, 0, 0.0
    for way in traffic.ways:
        way.gain = 0.0
    for minor in traffic.minors:
        giving_way.reset(minor)
    _reset_clocks(traffic)
    for setting in start.settings:
        follow(chain, traffic, setting)
    # They are numbered as the tracker does it, and stand in the order in which they will leave.
    for cell in range(len(chain.units) - 1, -1, -1):
        for _ in range(chain.units[cell]):
            row = agents.new_vehicle(traffic, derived_key(key, state.born), NONE, NONE)
            index = _first_queue(traffic, traffic.vehicles[row], cell)
            agents.join(traffic, row, index, 0.0, 0.0)
    for queue in traffic.queues:
        agents.look_up_room(traffic, queue)
        if queue.count:
            mark_outlets_stale(traffic, queue)


@inlined
def _reset_clocks(traffic: Traffic) -> None:
    agenda.clear(traffic)
    traffic.state[0].stale_count = 0
    for index, outlet in enumerate(traffic.outlets):
        traffic.is_stale[index] = False
        for clock in traffic.clocks[outlet.first_clock : outlet.last_clock]:
            clock.draw = clock.left = next_draw(traffic.draws[0])
            clock.due, clock.since = np.inf, 0.0
            clock.rate, clock.fired_at, clock.quickness, clock.open_part = 0.0, -np.inf, 1.0, 1.0
            clock.way = outlet.first_way if outlet.source < 0 else NONE


@inlined
def _first_queue(traffic: Traffic, vehicle: Any, cell: int) -> int:
    """Give it a goal whose lane has room in this cell: by the shares, or failing that any."""
    road = traffic.queues[cell].road
    for _ in range(_DRAWS_FOR_A_LANE):
        agents.enter_road(traffic, vehicle, road)
        index = _queue_with_room(traffic, vehicle.goal, cell)
        if index != NONE:
            return index
    for goal in range(traffic.first_goal[road], traffic.first_goal[road + 1]):
        vehicle.goal, index = goal, _queue_with_room(traffic, goal, cell)
        if index != NONE:
            break
    return index


@inlined
def _queue_with_room(traffic: Traffic, goal: int, cell: int) -> int:
    index = cell
    while not agents.belongs_in(traffic.goals[goal], traffic.queues[index]):
        index = traffic.queues[index].beside
    return index if traffic.queues[index].count < traffic.queues[index].places else NONE
