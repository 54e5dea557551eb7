"""The Markov chain as the kernels see it, with what every sampler needs of it."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from trm_stochastic.arrays import Floats, Groups, Ints, Records
from trm_stochastic.stochastic.jit import inlined
from trm_stochastic.stochastic.random import DRAWS_PER_BLOCK, refill

# What the thinning sampler's fast path reads, kept apart so that it fills few cache lines.
REACTION = np.dtype(
    [
        ("gain", "f8"),  # scale * weight * C(t)
        ("fired", "i8"),
        ("send_at", "u4"),  # where its two tables start
        ("receive_at", "u4"),
        ("tickets", "i4"),  # this and the next two belong to the thinning sampler
        ("carried", "?"),
        ("plain", "?"),
        ("takes_minimum", "?"),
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
        ("send_top", "i4"),  # the end of the send table, which a waiting cell can pass
        ("stride", "u4"),  # of the receive table, if it has a row for each count of the sender
        ("can_carry", "?"),
        ("can_be_plain", "?"),
    ],
    align=True,
)
STATE = np.dtype(
    [
        ("next_time", "f8"),  # of the pending event, which an observer must not disturb
        ("draw", "i8"),  # the pending event's place in the block of draws
        ("tickets", "i8"),  # this and the next three belong to the thinning sampler
        ("ticket_limit", "i8"),
        ("ticket_rate", "f8"),
        ("patience", "i8"),
    ],
    align=True,
)


class Chain(NamedTuple):
    """The first three fields are shared by all workers, and the rest belong to one."""

    table: Floats  # send and receive for every law and count
    readers: Groups  # group 2i reads cell i as its sender, and group 2i + 1 as its receiver
    unit_rate: float  # no carried unit moves faster than this
    reactions: Records
    wires: Records
    units: Ints
    ticket_holder: Any
    block: Records  # of random draws
    state: Records


@inlined
def combined(reaction: Any, send: float, receive: float) -> float:
    gain: float = reaction.gain
    return gain * (min(send, receive) if reaction.takes_minimum else send * receive)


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
    return combined(reaction, wire.share * send, receive)


@inlined
def schedule(chain: Chain, now: float, total_rate: float) -> None:
    """Make the next event pending, in place of any that was."""
    state = chain.state[0]
    state.draw += 1
    if state.draw == DRAWS_PER_BLOCK:
        refill(chain.block[0])
        state.draw = 0
    state.next_time = now + chain.block[0].wait[uint64(state.draw)] / total_rate


@inlined
def fire(chain: Chain, index: int) -> None:
    wire = chain.wires[uint64(index)]
    chain.reactions[uint64(index)].fired += 1
    if wire.source >= 0:
        chain.units[uint64(wire.source)] -= 1
    if wire.target >= 0:
        chain.units[uint64(wire.target)] += 1
