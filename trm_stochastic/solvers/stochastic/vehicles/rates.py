"""The rate at which a clock runs."""

from typing import Any

from numpy import uint64

from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.chain import Chain, two_cell_rate
from trm_stochastic.solvers.stochastic.vehicles.intrinsics import choose
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic

_ROUNDING = 1e-9


@inlined
def rate_of(chain: Chain, traffic: Traffic, clock: Any, way: Any, heads: int) -> float:
    """In units per second."""
    if not way.is_godunov:
        limit = _limit(clock, way)
        if clock.quickness < 1:
            limit = min(limit, way.capacity)
        rate = two_cell_rate(chain, way.reaction) / heads
        return min(rate, way.gain * limit * clock.quickness) if rate > 0 else 0.0
    send = way.send_outside
    if way.sender >= 0:
        sender = traffic.queues[uint64(way.sender)]
        send = _sent_by(traffic, sender, sender.count - sender.held)
    return _by_godunov(traffic, clock, way, min(send, way.meter) / heads)


@inlined
def rate_of_single(traffic: Traffic, clock: Any, way: Any, queue: Any) -> float:
    """The same for the only clock of a queue, which has the Godunov flux and holds nobody."""
    return _by_godunov(traffic, clock, way, min(_sent_by(traffic, queue, queue.count), way.meter))


@inlined
def _by_godunov(traffic: Traffic, clock: Any, way: Any, send: float) -> float:
    receive = way.receive_outside
    if way.receiver >= 0:
        receive = traffic.queues[uint64(way.receiver)].receive
    room = min(receive * way.room_part, _limit(clock, way))
    return float(way.gain * min(send, room * clock.quickness))


@inlined
def _limit(clock: Any, way: Any) -> float:
    if clock.open_part < 1:
        return float(min(way.limit, way.capacity * clock.open_part))
    return float(way.limit)


@inlined
def _sent_by(traffic: Traffic, queue: Any, moving: int) -> float:
    """In vehicles per second. Lags change the mean stay in the cell."""
    by_diagram = traffic.table[uint64(queue.send_at + min(moving, queue.send_top))]
    count = max(queue.count, 1)
    stays = traffic.state[0].scale * (count * queue.free_time + queue.lag)
    by_stay = moving * count / stays
    return float(choose(queue.lag < -_ROUNDING, by_stay, min(by_diagram, by_stay)))
