"""Exact sampling by thinning (Lewis and Shedler 1979), at a constant cost per move.

Reactions hold tickets, each of which comes up at `ticket_rate`. On a ticket, its reaction fires
with probability rate / (tickets * ticket_rate). The module `tickets` keeps that below 1.
"""

import math
from typing import Any

from numpy import int64, uint64

from trm_stochastic.common.arrays import Floats, Ints, Records
from trm_stochastic.solvers.stochastic import clock, tickets
from trm_stochastic.solvers.stochastic.chain import Chain, fire, rate
from trm_stochastic.solvers.stochastic.clock import LAST_DRAW
from trm_stochastic.solvers.stochastic.jit import fused, inlined, kernel, prefetch, stand_apart
from trm_stochastic.solvers.stochastic.random import DRAWS_PER_BLOCK
from trm_stochastic.solvers.stochastic.tickets import COVERED, ROOM, UNITS

# These tune the speed alone. Any values give the same law.
COST_OF_A_WASTED_TRIAL = 4
REACTIONS_THAT_FIT_THE_CACHE = 4000


@inlined
def advance(chain: Chain, until: float, work: int) -> int:
    """Run the trials up to `until`, or until the work or the fuse ends. Returns the work left."""
    state = chain.state[0]
    while state.next_time <= until and work > 0 and state.fuse > 0:
        ticket, luck = _picked(chain.block[0].pick[uint64(state.draw)], state.tickets)
        index = int64(chain.ticket_holder[uint64(ticket)])
        if state.draw == LAST_DRAW:
            work -= DRAWS_PER_BLOCK
            state.patience -= DRAWS_PER_BLOCK
        elif chain.reactions[index].fast:
            arrays = chain.reactions, chain.units, chain.ticket_holder, chain.odds
            _plain_trials(*arrays, chain.block[0], state, until)
            clock.end_steady_block(state)
            continue
        if chain.reactions[index].tapped:
            clock.need_time(chain)
        _general_trial(chain, index, ticket, luck)
        # Python must never find a block untimed.
        goes_on = work > 0 and state.fuse > 0
        work -= _draw_next_time(chain, until if goes_on else -math.inf)
        if state.draw == 0 and len(chain.reactions) > REACTIONS_THAT_FIT_THE_CACHE:
            _fetch_ahead(chain)
    return work


@kernel
def _fetch_ahead(chain: Chain) -> None:
    """Ask memory for what this block of trials will read, so that the waits overlap."""
    count = chain.state[0].tickets
    for pick in chain.block[0].pick:
        prefetch(chain.ticket_holder, _picked(pick, count)[0])
    for pick in chain.block[0].pick:
        index = chain.ticket_holder[uint64(_picked(pick, count)[0])]
        prefetch(chain.reactions, index)
        prefetch(chain.units, index)


@inlined
def _picked(pick: float, count: int) -> tuple[int64, float]:
    """One number picks the ticket, and its fractional part decides the trial."""
    spot = pick * count
    return int64(spot), spot - int64(spot)


@kernel
def _plain_trials(
    reactions: Records,
    counts: Ints,
    holder: Any,
    odds: Floats,
    block: Any,
    state: Any,
    until: float,
) -> None:
    """The fast path: reaction i from cell i to cell i + 1, with no branch on the outcome."""
    stand_apart()
    time, draw, count = state.next_time, uint64(state.draw), state.tickets
    mean_wait = 1 / (count * state.ticket_rate)
    ticket, luck = _picked(block.pick[draw], count)
    here = uint64(holder[uint64(ticket)])
    while time <= until and draw < LAST_DRAW and reactions[here].fast:
        # The next ticket is read ahead of this trial's writes, so that it need not wait for them.
        draw += uint64(1)
        next_ticket, next_luck = _picked(block.pick[draw], count)
        next_here = uint64(holder[uint64(next_ticket)])
        time = fused(block.wait[draw], mean_wait, time)

        reaction, units, units_ahead = reactions[here], counts[here], counts[here + uint64(1)]
        moves = int64(luck < _chance(odds, reaction, units, units_ahead))
        holder[uint64(ticket)] = int64(here) + (-moves & reaction.carrier)
        counts[here], counts[here + uint64(1)] = units - moves, units_ahead + moves
        reaction.fired += moves

        if next_ticket == ticket:
            next_here = uint64(holder[uint64(next_ticket)])
        ticket, luck, here = next_ticket, next_luck, next_here
    state.next_time, state.draw = time, draw


@inlined
def _chance(odds: Floats, reaction: Any, units: int, units_ahead: int) -> float:
    """That a plain reaction fires on one of its tickets."""
    own, ahead = (
        uint64(4 * (reaction.odds_at + units)),
        uint64(4 * (reaction.odds_at + units_ahead)),
    )
    one, other = (
        odds[own] * odds[ahead + uint64(2)],
        odds[own + uint64(1)] * odds[ahead + uint64(3)],
    )
    return float(reaction.gain * min(one, other))


@inlined
def _general_trial(chain: Chain, index: Any, ticket: int64, luck: float) -> None:
    state, reaction, wire = chain.state[0], chain.reactions[index], chain.wires[index]
    carrier = reaction.carrier
    if wire.plain:
        # Just as the fast path does it, so that a tap changes no path.
        if luck < _chance(chain.odds, reaction, chain.units[index], chain.units[index + 1]):
            fire(chain, index, 1, state.next_time)
            chain.ticket_holder[uint64(ticket)] = int64(index) + carrier
        return
    held, true_rate = tickets.held(chain, index), rate(chain, index)
    if luck * state.ticket_rate * held >= true_rate:
        state.patience -= COST_OF_A_WASTED_TRIAL
        if carrier == COVERED and (held - 1) * state.ticket_rate >= true_rate:
            tickets.drop(chain, index, ticket)
        return

    fire(chain, index, 1, state.next_time)
    if carrier != COVERED or (held - 1) * state.ticket_rate >= rate(chain, index):
        tickets.drop(chain, index, ticket)
    # A rate can only have risen if its sender gained the unit or its receiver lost it.
    if wire.target >= 0:
        tickets.cover_readers(chain, wire.target, UNITS)
    if wire.source >= 0:
        tickets.cover_readers(chain, wire.source, ROOM)


@inlined
def _draw_next_time(chain: Chain, until: float) -> int:
    """Returns the work of a deal, if one was due."""
    state, work = chain.state[0], 0
    if state.patience < 0:
        clock.unsettle(chain)
        work, until = tickets.deal(chain), -math.inf
    clock.schedule(chain, state.tickets * state.ticket_rate, until)
    return work


@inlined
def changed(chain: Chain, index: int, now: float) -> int:
    """Take up a new setting of a reaction, or its arrivals. Returns the work that took."""
    if chain.wires[uint64(index)].arrival >= 0:
        tickets.cover_readers(chain, chain.wires[uint64(index)].target, UNITS)
    else:
        tickets.cover(chain, index)
    clock.drop_pending(chain, now)
    return 1 + _draw_next_time(chain, -math.inf)


@inlined
def start(chain: Chain) -> int:
    state = chain.state[0]
    state.patience, state.tickets, state.calm = -1, 0, 0
    clock.drop_pending(chain, 0.0)
    return _draw_next_time(chain, -math.inf)
