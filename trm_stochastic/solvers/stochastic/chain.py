"""The Markov chain as the kernels see it, with what every sampler needs of it."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from trm_stochastic.common.arrays import Floats, Groups, Ints, Records
from trm_stochastic.solvers.stochastic.jit import inlined

# What the thinning sampler's fast path reads, kept apart so that it fills few cache lines.
REACTION = np.dtype(
    [
        ("gain", "f8"),  # scale * weight * C(t)
        ("fired", "i8"),
        ("send_at", "u4"),  # where its two tables start
        ("receive_at", "u4"),
        ("odds_at", "u4"),  # this and the last two belong to the thinning sampler
        ("takes_minimum", "?"),
        ("tapped", "?"),  # whether somebody wants to hear of each move
        ("carrier", "i1"),
        ("fast", "?"),
    ],
    align=True,
)
WIRE = np.dtype(
    [
        ("source", "i4"),
        ("target", "i4"),
        ("sender", "i4"),
        ("receiver", "i4"),
        ("share", "f8"),
        ("send_outside", "f8"),  # these two stand in for a side that is outside
        ("receive_outside", "f8"),
        ("meter", "f8"),  # the most that may flow
        ("send_top", "i4"),  # the end of the send table, which a waiting cell can pass
        ("stride", "u4"),  # of the receive table, if it has a row for each count of the sender
        ("arrival", "i4"),  # its number among the demands, or -1
        ("tickets", "i4"),  # this and the rest belong to the thinning sampler
        ("places", "i4"),  # of its target
        ("first_odds", "u4"),
        ("saving", "f4"),
        ("units_can_carry", "?"),
        ("room_can_carry", "?"),
        ("in_line", "?"),
        ("plain", "?"),
    ],
    align=True,
)
STATE = np.dtype(
    [
        ("next_time", "f8"),  # of the pending event, which an observer must not disturb
        ("draw", "i8"),  # the pending event's place in the block of draws
        ("steady_rate", "f8"),  # this and the next three belong to the clock
        ("steady_start", "f8"),
        ("steady_end", "f8"),
        ("is_untimed", "?"),
        ("fuse", "i8"),  # the tapped moves after which a sampler stops
        ("tap_time", "f8"),  # of the last of them
        ("logged", "i8"),
        ("tickets", "i8"),  # this and the rest belong to the thinning sampler
        ("ticket_limit", "i8"),
        ("ticket_rate", "f8"),
        ("patience", "i8"),
        ("calm", "i8"),
    ],
    align=True,
)
MOVE = np.dtype([("time", "f8"), ("reaction", "i4"), ("units", "i4")])


class Chain(NamedTuple):
    """The first four fields are shared by all workers, and the rest belong to one."""

    table: Floats  # send and receive for every law and count
    odds: Floats  # see `stochastic.odds`
    readers: Groups  # group 2i reads cell i as its sender, and group 2i + 1 as its receiver
    unit_rate: float  # no carrier moves faster than this
    reactions: Records
    wires: Records
    units: Ints
    ticket_holder: Any
    block: Records  # of random draws
    state: Records
    log: Records  # of the tapped moves, unless it has no length


@inlined
def combined(reaction: Any, send: float, receive: float) -> float:
    return min(send, receive) if reaction.takes_minimum else send * receive


@inlined
def rate(chain: Chain, index: int) -> float:
    """Of one reaction, in units per second."""
    reaction, wire = chain.reactions[uint64(index)], chain.wires[uint64(index)]
    send, receive, row = wire.send_outside, wire.receive_outside, uint64(reaction.receive_at)
    if wire.sender >= 0:
        units = min(chain.units[uint64(wire.sender)], wire.send_top)
        send = chain.table[reaction.send_at + uint64(units)]
        row += uint64(units) * wire.stride
    if wire.receiver >= 0:
        receive = chain.table[row + uint64(chain.units[uint64(wire.receiver)])]
    elif wire.stride:
        receive = chain.table[row]
    return float(reaction.gain * min(combined(reaction, wire.share * send, receive), wire.meter))


@inlined
def fire(chain: Chain, index: int, units: int, now: float) -> None:
    reaction, wire, state = (
        chain.reactions[uint64(index)],
        chain.wires[uint64(index)],
        chain.state[0],
    )
    reaction.fired += units
    if wire.source >= 0:
        chain.units[uint64(wire.source)] -= units
    if wire.target >= 0:
        chain.units[uint64(wire.target)] += units
    if reaction.tapped:
        state.fuse -= units
        state.tap_time = now
        if len(chain.log):
            move = chain.log[uint64(state.logged)]
            move.time, move.reaction, move.units = now, index, units
            state.logged += 1
