"""Tickets that cells hold, which suits a network with few cells between its junctions.

A *fan* is all reactions with one sender, and each is a *branch* of it. A fan holds enough tickets
for what its cell would send into empty roads, and each branch owns a fixed part of every ticket.
So a move reads one rate, and only the fan of the cell that it fills can need more tickets. Spare
tickets are dropped as they come up. Rates here are in tickets, which are multiples of `unit_rate`.
"""

import math
from typing import Any

from numpy import int64, uint64

from trm_stochastic.solvers.jit import inlined, kernel, prefetch
from trm_stochastic.solvers.stochastic import clock
from trm_stochastic.solvers.stochastic.chain import Chain, combined, fire, rate

LAST = -1  # in place of the next branch


@inlined
def trial(chain: Chain, ticket: int64, fraction: float) -> None:
    state, number = chain.state[0], uint64(chain.ticket_holder[uint64(ticket)])
    fan, branch, units = chain.fans[number], chain.branches[number], _units(chain, number)
    while (fraction >= branch.part) & (branch.next != LAST):
        fraction -= branch.part
        branch = chain.branches[uint64(branch.next)]
    reaction = chain.reactions[uint64(branch.reaction)]
    level, ahead = fraction * fan.tickets, uint64(branch.receiver)
    if chain.units[ahead] > branch.open_until:
        moves = int64(level * chain.unit_rate < rate(chain, branch.reaction))
    else:
        moves = int64(level < _bound(branch, units))
    if reaction.observed or not branch.is_inner:
        _finish_any_trial(chain, number, branch.reaction, ticket, moves)
        return

    # The outcome is as good as random, so that a branch on it would cost more than all of this.
    reaction.fired += moves
    chain.units[number] = units - moves
    chain.units[ahead] += moves
    is_spare = int64(fan.tickets - 1 >= _bound(fan, units - moves))
    fan.tickets -= is_spare
    last = state.tickets - is_spare
    chain.ticket_holder[uint64(ticket)] = chain.ticket_holder[
        uint64(ticket + is_spare * (last - ticket))
    ]
    filled = chain.fans[ahead]
    needed = _bound(filled, chain.units[ahead])
    lacks = int64(filled.tickets < needed)
    chain.ticket_holder[uint64(last)] = ahead
    filled.tickets += lacks
    state.tickets = last + lacks
    if (filled.tickets < needed) | (state.tickets >= state.ticket_limit):
        cover(chain, int64(ahead))


@inlined
def _finish_any_trial(chain: Chain, number: Any, reaction: int, ticket: int64, moves: Any) -> None:
    """This leaves the tickets just as the quick way does, so that observing changes no path."""
    state, fan = chain.state[0], chain.fans[number]
    if moves:
        if chain.reactions[uint64(reaction)].observed:
            clock.ensure_timed(chain)
        fire(chain, reaction, 1, state.next_time)
    if fan.tickets - 1 >= _bound(fan, _units(chain, number)):
        fan.tickets -= 1
        state.tickets -= 1
        chain.ticket_holder[uint64(ticket)] = chain.ticket_holder[uint64(state.tickets)]
    if chain.details[uint64(reaction)].target >= 0:
        cover(chain, chain.details[uint64(reaction)].target)


@inlined
def cover(chain: Chain, number: Any) -> None:
    """Give a fan the tickets that its cell now needs."""
    state, fan = chain.state[0], chain.fans[uint64(number)]
    needed = _bound(fan, _units(chain, uint64(number)))
    while fan.tickets < needed and state.tickets < state.ticket_limit:
        chain.ticket_holder[uint64(state.tickets)] = number
        fan.tickets += 1
        state.tickets += 1
    if state.tickets >= state.ticket_limit:
        state.trials_until_rebuild = -1  # so all are handed out anew before time moves on


@inlined
def _bound(line: Any, units: Any) -> float:
    """Of a fan or of a branch."""
    return float(min(line.slope * units, line.most))


@inlined
def _units(chain: Chain, number: Any) -> int:
    """A fan beyond those of the cells sends from outside."""
    return int(chain.units[number]) if int64(number) < len(chain.units) else 1


@inlined
def fetch_fan(chain: Chain, ticket: int64) -> None:
    number = chain.ticket_holder[uint64(ticket)]
    prefetch(chain.fans, number)
    prefetch(chain.branches, number)
    prefetch(chain.reactions, number)
    prefetch(chain.units, number)


@kernel
def take_up_settings(chain: Chain, number: int) -> None:
    """Work out the bounds of a fan and its branches."""
    fan, index = chain.fans[number], int64(number)
    fan.slope = fan.most = 0.0
    while index != LAST:
        _bound_branch(chain, chain.branches[index])
        fan.slope += chain.branches[index].slope
        index = chain.branches[index].next
    index = int64(number)
    while index != LAST:
        branch = chain.branches[index]
        branch.part = 0.0
        if branch.slope > 0:
            branch.part = branch.slope / fan.slope
            fan.most = max(fan.most, branch.most / branch.part)
        index = branch.next


@inlined
def _bound_branch(chain: Chain, branch: Any) -> None:
    reaction, details = chain.reactions[branch.reaction], chain.details[branch.reaction]
    per_unit, most, receive = branch.sent_per_unit, branch.most_sent, details.receive_outside
    if details.sender < 0:
        per_unit = most = details.send_outside
    if details.receiver >= 0:
        receive = chain.table[reaction.receive_at]
    gain = reaction.gain / chain.unit_rate
    branch.most = gain * min(combined(reaction, details.share * most, receive), details.meter)
    branch.slope = min(gain * combined(reaction, details.share * per_unit, receive), branch.most)


@inlined
def tickets_needed(chain: Chain) -> float:
    """For all fans, under the present settings."""
    total = 0.0
    for number in range(len(chain.fans)):
        take_up_settings(chain, number)
        total += math.ceil(min(_bound(chain.fans[number], _units(chain, uint64(number))), 1e15))
    return total


@inlined
def hand_out(chain: Chain) -> None:
    """Call `tickets_needed` first."""
    state = chain.state[0]
    state.tickets, state.ticket_rate = 0, chain.unit_rate
    state.ticket_limit = len(chain.ticket_holder)
    for number in range(len(chain.fans)):
        chain.fans[number].tickets = 0
        cover(chain, number)
