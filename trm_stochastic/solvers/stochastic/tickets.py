"""The tickets of the thinning sampler: who holds them, and how they are handed out.

A reaction always holds enough tickets to cover its two-cell rate, in one of three ways. It has one
for each unit in its source cell, which suits free flow; or one for each free place in its target,
which suits a jam. The units or the free places are then its *carrier*. Or it is *covered*: it gains
tickets as soon as its rate rises, and loses spare ones as they come up. Where reactions with one
carrier follow one another, the ticket passes on with the unit, or back with the free place, and no
other rate need be looked at.

A rebuild chooses anew, or gives all tickets to the `fans` instead. It comes after a count of trials
and never by the clock, so a path does not depend on when it is observed.
"""

import math

from numpy import int64, uint64

from trm_stochastic.solvers.jit import inlined, kernel, never_inline
from trm_stochastic.solvers.stochastic import fans
from trm_stochastic.solvers.stochastic.chain import Chain, two_cell_rate

# A carrier is also the step that its ticket takes with a move.
UNITS, COVERED, ROOM = 1, 0, -1

# These tune the speed alone. Any values give the same law.
LOWEST_YIELD_TO_CARRY = 0.08
TICKETS_PER_ACTIVE_REACTION = 3
TRIALS_BETWEEN_REBUILDS = 24  # for each reaction, and doubled by each needless rebuild
MOST_DOUBLINGS = 6
COST_OF_A_COVERED_TICKET = 4  # against a carried one
COST_OF_A_GENERAL_TRIAL, COST_OF_A_FANS_TRIAL = 7, 3  # against one that passes its ticket on


def ticket_room(reactions: int) -> int:
    """How many tickets a worker has room for."""
    return 2**19 + 32 * reactions


@inlined
def held(chain: Chain, index: int) -> int:
    reaction, details = chain.reactions[uint64(index)], chain.details[uint64(index)]
    if reaction.carrier == UNITS:
        return int(chain.units[uint64(details.source)])
    if reaction.carrier == ROOM:
        return int(details.places - chain.units[uint64(details.target)])
    return int(details.tickets)


@inlined
def cover_readers(chain: Chain, cell: int, gained: int) -> None:
    """Keep up with a cell that has gained a carrier: a unit, or a free place."""
    start, readers = chain.readers
    group = uint64(2 * cell + (gained == ROOM))
    for place in range(start[group], start[group + uint64(1)]):
        reader = readers[uint64(place)]
        if chain.reactions[uint64(reader)].carrier == gained:
            _add(chain, reader)
        else:
            cover(chain, reader)


@inlined
def cover(chain: Chain, index: int) -> None:
    """Give a covered reaction the tickets that its rate now needs."""
    if chain.reactions[uint64(index)].carrier == COVERED:
        top_rate = two_cell_rate(chain, index)
        while chain.details[uint64(index)].tickets * chain.state[0].ticket_rate < top_rate:
            if not _add(chain, index):
                break


@inlined
def _add(chain: Chain, index: int) -> bool:
    state = chain.state[0]
    if state.tickets == state.ticket_limit:
        state.trials_until_rebuild = -1  # so all are handed out anew before time moves on
        return False
    chain.ticket_holder[uint64(state.tickets)] = index
    chain.details[uint64(index)].tickets += 1
    state.tickets += 1
    return True


@inlined
def drop(chain: Chain, index: int, ticket: int64) -> None:
    state = chain.state[0]
    state.tickets -= 1
    chain.details[uint64(index)].tickets -= 1
    chain.ticket_holder[uint64(ticket)] = chain.ticket_holder[uint64(state.tickets)]


@kernel
def rebuild(chain: Chain) -> int:
    """Choose how tickets are kept and hand them all out anew. Returns the work that took."""
    never_inline()
    state, reactions = chain.state[0], chain.reactions
    earlier_trial_rate = state.tickets * state.ticket_rate
    total, active = _choose_carriers(chain)
    tickets = 0.0
    for index in range(len(reactions)):
        tickets += _needed(chain, index, chain.unit_rate)
    state.ticket_rate = chain.unit_rate
    if (
        total < LOWEST_YIELD_TO_CARRY * tickets * chain.unit_rate
        or tickets > len(chain.ticket_holder) // 2
    ):
        for index in range(len(reactions)):
            reactions[index].carrier = COVERED
        if active:
            state.ticket_rate = total / (TICKETS_PER_ACTIVE_REACTION * active)
    _hand_out(chain)
    state.by_fans = len(chain.fans) > 0 and _are_fans_cheaper(chain)
    if state.by_fans:
        fans.hand_out(chain)

    was_needless = (
        0.9 * earlier_trial_rate < state.tickets * state.ticket_rate < 1.5 * earlier_trial_rate
    )
    if was_needless:
        state.needless_rebuilds = min(state.needless_rebuilds + 1, MOST_DOUBLINGS)
    else:
        state.needless_rebuilds = max(state.needless_rebuilds - 2, 0)
    trials = TRIALS_BETWEEN_REBUILDS * len(reactions) + 2 * state.tickets
    state.trials_until_rebuild = trials << state.needless_rebuilds
    state.ticket_limit = min(4 * state.tickets + 16 * len(reactions), _most_tickets(chain))
    return int(state.tickets) + 8 * len(reactions)


@inlined
def _most_tickets(chain: Chain) -> int:
    """Blanks are read too, and there are never as many as this."""
    return len(chain.ticket_holder) * 3 // 4


@inlined
def _are_fans_cheaper(chain: Chain) -> bool:
    cost = 0
    for details in chain.details:
        cost += details.tickets * (1 if details.passes_ticket else COST_OF_A_GENERAL_TRIAL)
    needed = fans.tickets_needed(chain)
    if needed > len(chain.ticket_holder) // 2:
        return False
    return bool(
        COST_OF_A_FANS_TRIAL * needed * chain.unit_rate <= cost * chain.state[0].ticket_rate
    )


@inlined
def _needed(chain: Chain, index: int, ticket_rate: float) -> float:
    if chain.reactions[index].carrier != COVERED:
        return float(held(chain, index))
    return float(math.ceil(min(two_cell_rate(chain, index) / ticket_rate, 1e15)))


@inlined
def _choose_carriers(chain: Chain) -> tuple[float, int]:
    """The fewest tickets with few changes of carrier along a road, by Viterbi's algorithm.

    Returns the total rate, and the number of reactions that have any.
    """
    total, active, saving = 0.0, 0, 0.0
    for index in range(len(chain.reactions)):
        details, top_rate = chain.details[index], two_cell_rate(chain, index)
        total += top_rate
        active += top_rate > 0
        by_units = by_room = COST_OF_A_COVERED_TICKET * (top_rate / chain.unit_rate + 0.5)
        if details.units_can_carry:
            by_units = chain.units[uint64(details.source)]
        if details.room_can_carry:
            by_room = details.places - chain.units[uint64(details.target)]
        change = _cost_of_change(chain, index)
        details.room_saving = saving = min(max(saving, -change), change) + by_units - by_room

    carrier, change = UNITS, 0.0
    for index in range(len(chain.reactions) - 1, -1, -1):
        details = chain.details[index]
        if details.room_saving > change:
            carrier = ROOM
        elif details.room_saving <= -change:
            carrier = UNITS
        can_carry = details.units_can_carry if carrier == UNITS else details.room_can_carry
        chain.reactions[index].carrier = carrier if can_carry else COVERED
        change = _cost_of_change(chain, index)
    return total, active


@inlined
def _cost_of_change(chain: Chain, index: int) -> float:
    """In tickets, if this reaction has another carrier than the one before."""
    details = chain.details[index]
    return float(2.0 * details.places + 12) if details.is_in_line else 0.0


@inlined
def _hand_out(chain: Chain) -> None:
    state, reactions = chain.state[0], chain.reactions
    state.tickets = 0
    for index in range(len(reactions)):
        reaction, details = reactions[index], chain.details[index]
        details.passes_ticket = (
            details.is_in_line
            and reaction.carrier != COVERED
            and reactions[index - 1].carrier == reaction.carrier == reactions[index + 1].carrier
        )
        reaction.odds_at = details.first_odds
        if reaction.carrier == ROOM:
            reaction.odds_at += details.places + 1
        reaction.is_fast = details.passes_ticket and not reaction.observed
        details.tickets = _needed(chain, index, state.ticket_rate)
        for place in range(state.tickets, state.tickets + details.tickets):
            chain.ticket_holder[uint64(place)] = index
        state.tickets += details.tickets
