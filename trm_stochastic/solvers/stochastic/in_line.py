"""The fast path of thinning: reaction i from cell i to cell i + 1, which passes its tickets on."""

from typing import Any, NamedTuple

import numpy as np
from numpy import int64, uint64

from trm_stochastic.common.arrays import Floats, Ints, Records
from trm_stochastic.solvers.jit import fused, inlined, kernel, never_inline
from trm_stochastic.solvers.stochastic.chain import Chain
from trm_stochastic.solvers.stochastic.clock import LAST_DRAW
from trm_stochastic.solvers.stochastic.random import DRAWS_PER_BLOCK


class _Line(NamedTuple):
    """What the fast path reads of the chain. To pass on all of it would cost a trial or two."""

    reactions: Records
    units: Ints
    ticket_holder: Any
    odds: Floats
    block: Any
    state: Any


@inlined
def picked(pick: float, count: int) -> tuple[int64, float]:
    """One number picks the ticket, and its fractional part decides the trial."""
    position = pick * count
    return int64(position), position - int64(position)


@inlined
def chance(odds: Floats, row_bits: int, reaction: Any, units: int, units_ahead: int) -> float:
    """That a reaction fires on one of its tickets."""
    if row_bits:
        row = uint64(reaction.odds_at + units) << uint64(row_bits)
        return float(reaction.gain * odds[row + uint64(units_ahead)])
    own = uint64(4 * (reaction.odds_at + units))
    ahead = uint64(4 * (reaction.odds_at + units_ahead))
    one = odds[own] * odds[ahead + uint64(2)]
    other = odds[own + uint64(1)] * odds[ahead + uint64(3)]
    return float(reaction.gain * min(one, other))


@inlined
def run_trials(chain: Chain, until: float) -> None:
    """Up to `until`, the last draw of the block, or a ticket of a reaction that is not fast."""
    arrays = chain.reactions, chain.units, chain.ticket_holder, chain.odds
    _run_trials(_Line(*arrays, chain.block[0], chain.state[0]), chain.odds_row_bits, until)


@kernel
def _run_trials(line: _Line, row_bits: int, until: float) -> None:
    never_inline()
    # Each call becomes a loop of its own, which knows the form of the odds.
    if line.state.is_untimed and row_bits:
        _run_untimed(line, row_bits)
    elif line.state.is_untimed:
        _run_untimed(line, 0)
    elif row_bits:
        _run_timed(line, row_bits, until)
    else:
        _run_timed(line, 0, until)


@inlined
def _run_timed(line: _Line, row_bits: int, until: float) -> None:
    block, state = line.block, line.state
    time, draw, count = state.next_time, uint64(state.draw), state.tickets
    mean_wait = 1 / (count * state.ticket_rate)
    while time <= until and draw < LAST_DRAW:
        ticket, fraction = picked(block.pick[draw], count)
        if not _is_tried(line, row_bits, uint64(ticket), fraction):
            break
        draw += uint64(1)
        time = fused(block.wait[draw], mean_wait, time)
    state.next_time, state.draw = time, draw


@inlined
def _run_untimed(line: _Line, row_bits: int) -> None:
    """The number of tickets holds while a block is untimed, so all can be picked at once."""
    block, state = line.block, line.state
    if not state.is_picked:
        count, state.is_picked = state.tickets, True
        for each in range(DRAWS_PER_BLOCK):
            position = block.pick[each] * count
            block.ticket[each] = np.int32(position)
            block.fraction[each] = position - np.int32(position)
    draw = uint64(state.draw)
    while draw < LAST_DRAW:
        if not _is_tried(line, row_bits, uint64(block.ticket[draw]), block.fraction[draw]):
            break
        draw += uint64(1)
    state.draw = draw


@inlined
def _is_tried(line: _Line, row_bits: int, ticket: Any, fraction: float) -> bool:
    """Run the trial if its reaction is fast, with no branch on the outcome."""
    here = uint64(line.ticket_holder[ticket])
    reaction, ahead = line.reactions[here], here + uint64(1)
    if not reaction.is_fast:
        return False
    units, units_ahead = line.units[here], line.units[ahead]
    moves = int64(fraction < chance(line.odds, row_bits, reaction, units, units_ahead))
    # This adds the carrier's step if the unit moves, and else 0.
    line.ticket_holder[ticket] = int64(here) + (-moves & reaction.carrier)
    line.units[here], line.units[ahead] = units - moves, units_ahead + moves
    reaction.fired += moves
    return True
