"""Exact sampling by thinning (Lewis and Shedler 1979), at a constant cost per move.

Reactions hold tickets, each of which comes up at `ticket_rate`. A reaction always holds enough
to cover its true rate, and fires on a ticket with probability rate / (tickets * ticket_rate).
Its tickets are kept in one of two ways:

- A *carried* reaction has one for each unit in its source cell. Where such reactions follow one
  another (*plain* ones), the ticket moves on with the unit and no other rate need be looked at.
- Any other reaction gains tickets as soon as its rate rises, and loses spare ones as they come up.

Carrying is the faster way unless most units stand still, as in a jam. `deal` chooses between
them from time to time. It goes by counts of trials and never by the clock, so a path does not
depend on when it is observed.
"""

import math

from numpy import int64, uint64

from trm_stochastic.stochastic.chain import Chain, combined, fire, rate, schedule
from trm_stochastic.stochastic.jit import inlined, kernel, prefetch
from trm_stochastic.stochastic.random import DRAWS_PER_BLOCK

# These tune the speed alone. Any values give the same law.
LOWEST_YIELD_TO_CARRY = 0.15
TICKETS_PER_ACTIVE_REACTION = 3
TRIALS_BETWEEN_DEALS = 128  # for each reaction
COST_OF_A_WASTED_TRIAL = 16
REACTIONS_THAT_FIT_THE_CACHE = 4000


def ticket_room(reactions: int) -> int:
    """How many tickets a worker has room for."""
    return 2**19 + 32 * reactions


@kernel
def advance(chain: Chain, until: float, work: int) -> int:
    """Run the trials up to `until`, or until the work runs out. Returns the work left."""
    state = chain.state[0]
    while state.next_time <= until and work > 0:
        ticket, luck = _picked(chain.block[0].pick[uint64(state.draw)], state.tickets)
        index = chain.ticket_holder[uint64(ticket)]
        if state.draw == DRAWS_PER_BLOCK - 1:
            work -= DRAWS_PER_BLOCK
            state.patience -= DRAWS_PER_BLOCK
        elif chain.reactions[index].plain:
            _plain_trials(chain, until)
            continue
        _general_trial(chain, index, ticket, luck * state.ticket_rate)
        work -= draw_next_time(chain, state.next_time)
        if state.draw == 0 and len(chain.reactions) > REACTIONS_THAT_FIT_THE_CACHE:
            _fetch_ahead(chain)
    return work


@kernel
def _fetch_ahead(chain: Chain) -> None:
    """Ask memory for what this block of trials will read, so that the waits overlap."""
    tickets = chain.state[0].tickets
    for pick in chain.block[0].pick:
        prefetch(chain.ticket_holder, _picked(pick, tickets)[0])
    for pick in chain.block[0].pick:
        index = chain.ticket_holder[uint64(_picked(pick, tickets)[0])]
        prefetch(chain.reactions, index)
        prefetch(chain.units, index)


@inlined
def _picked(pick: float, tickets: int) -> tuple[int64, float]:
    """One number picks the ticket, and its fractional part decides the trial."""
    spot = pick * tickets
    return int64(spot), spot - int64(spot)


@inlined
def _plain_trials(chain: Chain, until: float) -> None:
    """The fast path: reaction i from cell i to cell i + 1, with no branch on the outcome."""
    state = chain.state[0]
    time, draw, block = state.next_time, uint64(state.draw), chain.block[0]
    tickets, ticket_rate = state.tickets, state.ticket_rate
    mean_wait = 1 / (tickets * ticket_rate)
    ticket, luck = _picked(block.pick[draw], tickets)
    here = uint64(chain.ticket_holder[uint64(ticket)])
    while time <= until and draw < DRAWS_PER_BLOCK - 1 and chain.reactions[here].plain:
        # The next ticket is read ahead of this trial's writes, so that it need not wait for them.
        draw += uint64(1)
        next_ticket, next_luck = _picked(block.pick[draw], tickets)
        next_here = uint64(chain.ticket_holder[uint64(next_ticket)])
        time += block.wait[draw] * mean_wait

        reaction = chain.reactions[here]
        units, units_ahead = chain.units[here], chain.units[here + uint64(1)]
        send = chain.table[reaction.send_at + uint64(units)]
        receive = chain.table[reaction.receive_at + uint64(units_ahead)]
        moves = int64(luck * ticket_rate * units < combined(reaction, send, receive))
        chain.units[here] = units - moves
        chain.units[here + uint64(1)] = units_ahead + moves
        chain.ticket_holder[uint64(ticket)] = here + uint64(moves)
        reaction.fired += moves

        if next_ticket == ticket:
            next_here = uint64(chain.ticket_holder[uint64(next_ticket)])
        ticket, luck, here = next_ticket, next_luck, next_here
    state.next_time, state.draw = time, draw


@inlined
def _general_trial(chain: Chain, index: int, ticket: int64, threshold: float) -> None:
    state, reaction, wire = chain.state[0], chain.reactions[index], chain.wires[index]
    tickets = chain.units[uint64(wire.source)] if reaction.carried else reaction.tickets
    true_rate = rate(chain, index)
    if threshold * tickets >= true_rate:
        state.patience -= COST_OF_A_WASTED_TRIAL
        if not reaction.carried and (tickets - 1) * state.ticket_rate >= true_rate:
            _drop_ticket(chain, index, ticket)
        return

    fire(chain, index)
    if reaction.carried or (tickets - 1) * state.ticket_rate >= rate(chain, index):
        _drop_ticket(chain, index, ticket)
    # A rate can only have risen if its sender gained the unit or its receiver lost it.
    start, readers = chain.readers
    if wire.target >= 0:
        for place in range(start[uint64(2 * wire.target)], start[uint64(2 * wire.target + 1)]):
            reader = readers[uint64(place)]
            if chain.reactions[uint64(reader)].carried:
                _add_ticket(chain, reader)
            else:
                _cover(chain, reader)
    if wire.source >= 0:
        for place in range(start[uint64(2 * wire.source + 1)], start[uint64(2 * wire.source + 2)]):
            _cover(chain, readers[uint64(place)])


@inlined
def _cover(chain: Chain, index: int) -> None:
    """Give a reaction the tickets that its rate now needs."""
    reaction = chain.reactions[uint64(index)]
    if not reaction.carried:
        true_rate = rate(chain, index)
        while reaction.tickets * chain.state[0].ticket_rate < true_rate:
            if not _add_ticket(chain, index):
                break


@inlined
def _add_ticket(chain: Chain, index: int) -> bool:
    state = chain.state[0]
    if state.tickets == state.ticket_limit:
        state.patience = -1  # so all tickets are dealt anew before time moves on
        return False
    chain.ticket_holder[uint64(state.tickets)] = index
    chain.reactions[uint64(index)].tickets += 1
    state.tickets += 1
    return True


@inlined
def _drop_ticket(chain: Chain, index: int, ticket: int64) -> None:
    state = chain.state[0]
    state.tickets -= 1
    chain.reactions[uint64(index)].tickets -= 1
    chain.ticket_holder[uint64(ticket)] = chain.ticket_holder[uint64(state.tickets)]


@kernel
def deal(chain: Chain) -> int:
    """Choose how tickets are kept and hand them all out anew. Returns the work that took."""
    state, reaction_count = chain.state[0], len(chain.reactions)
    total, active, tickets_if_carried = 0.0, 0, 0.0
    for index in range(reaction_count):
        true_rate = rate(chain, index)
        total += true_rate
        active += true_rate > 0
        if chain.wires[index].can_carry:
            tickets_if_carried += chain.units[index]
        elif true_rate > 0:
            tickets_if_carried += true_rate / chain.unit_rate + 1
    carry = (
        total >= LOWEST_YIELD_TO_CARRY * tickets_if_carried * chain.unit_rate
        and tickets_if_carried <= len(chain.ticket_holder) // 2
    )
    state.ticket_rate = chain.unit_rate
    if active and not carry:
        state.ticket_rate = total / (TICKETS_PER_ACTIVE_REACTION * active)

    state.tickets = 0
    for index in range(reaction_count):
        reaction, wire = chain.reactions[index], chain.wires[index]
        reaction.carried, reaction.plain = carry and wire.can_carry, carry and wire.can_be_plain
        if reaction.carried:
            reaction.tickets = chain.units[index]
        else:
            reaction.tickets = math.ceil(rate(chain, index) / state.ticket_rate)
        for place in range(state.tickets, state.tickets + reaction.tickets):
            chain.ticket_holder[uint64(place)] = index
        state.tickets += reaction.tickets
    state.ticket_limit = min(4 * state.tickets + 16 * reaction_count, len(chain.ticket_holder))
    state.patience = TRIALS_BETWEEN_DEALS * reaction_count + 16 * state.tickets
    return int(state.tickets) + reaction_count


@inlined
def draw_next_time(chain: Chain, now: float) -> int:
    """Returns the work of a deal, if one was due."""
    state = chain.state[0]
    work = deal(chain) if state.patience < 0 else 0
    schedule(chain, now, state.tickets * state.ticket_rate)
    return work


@kernel
def rate_changed(chain: Chain, index: int, now: float) -> int:
    """Take up a change to one reaction from outside the chain. Returns the work that took."""
    _cover(chain, index)
    return 1 + draw_next_time(chain, now)


@kernel
def start(chain: Chain) -> int:
    chain.state[0].patience = -1
    return draw_next_time(chain, 0.0)
