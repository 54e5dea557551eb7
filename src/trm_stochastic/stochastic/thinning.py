"""Exact sampling by thinning (Lewis and Shedler 1979), at a constant cost per move.

Reactions hold tickets, each of which comes up at `ticket_rate`. On a ticket, its reaction fires
with probability rate / (tickets * ticket_rate). The module `tickets` keeps that below 1.
"""

from numpy import int64, uint64

from trm_stochastic.stochastic import tickets
from trm_stochastic.stochastic.chain import Chain, combined, fire, rate, schedule
from trm_stochastic.stochastic.jit import inlined, kernel, prefetch
from trm_stochastic.stochastic.random import DRAWS_PER_BLOCK
from trm_stochastic.stochastic.tickets import COVERED, ROOM, UNITS

# These tune the speed alone. Any values give the same law.
COST_OF_A_WASTED_TRIAL = 4
REACTIONS_THAT_FIT_THE_CACHE = 4000


@inlined
def advance(chain: Chain, until: float, work: int) -> int:
    """Run the trials up to `until`, or until the work or the fuse ends. Returns the work left."""
    state = chain.state[0]
    while state.next_time <= until and work > 0 and state.fuse > 0:
        ticket, luck = _picked(chain.block[0].pick[uint64(state.draw)], state.tickets)
        index = chain.ticket_holder[uint64(ticket)]
        if state.draw == DRAWS_PER_BLOCK - 1:
            work -= DRAWS_PER_BLOCK
            state.patience -= DRAWS_PER_BLOCK
        elif chain.reactions[index].fast:
            _plain_trials(chain, until)
            continue
        _general_trial(chain, index, ticket, luck * state.ticket_rate)
        work -= _draw_next_time(chain, state.next_time)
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


@inlined
def _plain_trials(chain: Chain, until: float) -> None:
    """The fast path: reaction i from cell i to cell i + 1, with no branch on the outcome."""
    state = chain.state[0]
    time, draw, block = state.next_time, uint64(state.draw), chain.block[0]
    count, ticket_rate = state.tickets, state.ticket_rate
    mean_wait = 1 / (count * ticket_rate)
    ticket, luck = _picked(block.pick[draw], count)
    here = uint64(chain.ticket_holder[uint64(ticket)])
    while time <= until and draw < DRAWS_PER_BLOCK - 1 and chain.reactions[here].fast:
        # The next ticket is read ahead of this trial's writes, so that it need not wait for them.
        draw += uint64(1)
        next_ticket, next_luck = _picked(block.pick[draw], count)
        next_here = uint64(chain.ticket_holder[uint64(next_ticket)])
        time += block.wait[draw] * mean_wait

        reaction = chain.reactions[here]
        units, units_ahead = chain.units[here], chain.units[here + uint64(1)]
        send = chain.table[reaction.send_at + uint64(units)]
        receive = chain.table[reaction.receive_at + uint64(units_ahead)]
        held = units if reaction.carrier == UNITS else reaction.places - units_ahead
        moves = int64(luck * ticket_rate * held < reaction.gain * combined(reaction, send, receive))
        chain.units[here] = units - moves
        chain.units[here + uint64(1)] = units_ahead + moves
        chain.ticket_holder[uint64(ticket)] = int64(here) + moves * reaction.carrier
        reaction.fired += moves

        if next_ticket == ticket:
            next_here = uint64(chain.ticket_holder[uint64(next_ticket)])
        ticket, luck, here = next_ticket, next_luck, next_here
    state.next_time, state.draw = time, draw


@inlined
def _general_trial(chain: Chain, index: int, ticket: int64, threshold: float) -> None:
    """On a plain reaction this does just as the fast path does, so a tap changes no path."""
    state, carrier, wire = chain.state[0], chain.reactions[index].carrier, chain.wires[index]
    held, true_rate = tickets.held(chain, index), rate(chain, index)
    if threshold * held >= true_rate:
        state.patience -= 0 if wire.plain else COST_OF_A_WASTED_TRIAL
        if carrier == COVERED and (held - 1) * state.ticket_rate >= true_rate:
            tickets.drop(chain, index, ticket)
        return

    fire(chain, index, 1, state.next_time)
    if wire.plain:
        chain.ticket_holder[uint64(ticket)] = int64(index) + carrier
        return
    if carrier != COVERED or (held - 1) * state.ticket_rate >= rate(chain, index):
        tickets.drop(chain, index, ticket)
    # A rate can only have risen if its sender gained the unit or its receiver lost it.
    if wire.target >= 0:
        tickets.cover_readers(chain, wire.target, UNITS)
    if wire.source >= 0:
        tickets.cover_readers(chain, wire.source, ROOM)


@inlined
def _draw_next_time(chain: Chain, now: float) -> int:
    """Returns the work of a deal, if one was due."""
    state = chain.state[0]
    work = tickets.deal(chain) if state.patience < 0 else 0
    schedule(chain, now, state.tickets * state.ticket_rate)
    return work


@inlined
def changed(chain: Chain, index: int, now: float) -> int:
    """Take up a new setting of a reaction, or its arrivals. Returns the work that took."""
    if chain.wires[uint64(index)].arrival >= 0:
        tickets.cover_readers(chain, chain.wires[uint64(index)].target, UNITS)
    else:
        tickets.cover(chain, index)
    return 1 + _draw_next_time(chain, now)


@inlined
def start(chain: Chain) -> int:
    state = chain.state[0]
    state.patience, state.tickets, state.calm = -1, 0, 0
    return _draw_next_time(chain, 0.0)
