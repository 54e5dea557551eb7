"""The time of the pending event.

While the total rate stays as it was when a block of draws began, the block is *steady*, and its
end follows from one logarithm. If nobody needs to stop before that, the block runs *untimed*: its
waits count as 0, until something asks for the time. Either way every time comes out the same.
"""

from typing import Any

import numpy as np
from numpy import uint64

from trm_stochastic.solvers.jit import fused, inlined, kernel, never_inline
from trm_stochastic.solvers.stochastic.chain import Chain
from trm_stochastic.solvers.stochastic.random import DRAWS_PER_BLOCK, refill, take_logarithms

LAST_DRAW = DRAWS_PER_BLOCK - 1


@inlined
def schedule(chain: Chain, total_rate: float, until: float) -> None:
    """Make the event after the present one pending. A block that ends by `until` goes untimed."""
    state, block = chain.state[0], chain.block[0]
    if total_rate != state.steady_rate:
        end_steady_rate(chain)
    if state.draw == LAST_DRAW:
        _begin_block(block, state, total_rate, until)
    else:
        state.draw += 1
        state.next_time = fused(block.wait[uint64(state.draw)], 1 / total_rate, state.next_time)
        end_steady_block(state)


@inlined
def end_steady_block(state: Any) -> None:
    """Call this after moving on to a later draw."""
    if state.draw == LAST_DRAW and state.steady_rate >= 0:
        state.next_time = state.steady_end


@inlined
def ensure_timed(chain: Chain) -> None:
    if chain.state[0].is_untimed:
        _catch_up(chain.block[0], chain.state[0])


@inlined
def end_steady_rate(chain: Chain) -> None:
    ensure_timed(chain)
    chain.state[0].steady_rate = np.nan


@inlined
def drop_pending(chain: Chain, now: float) -> None:
    """After a change from outside. Waits have no memory, so the next may start afresh."""
    chain.state[0].next_time, chain.state[0].steady_rate = now, np.nan


@kernel
def _begin_block(block: Any, state: Any, total_rate: float, until: float) -> None:
    never_inline()
    # Where the rate keeps changing, the times would soon be needed after all.
    was_steady = state.steady_rate == total_rate
    state.steady_end = fused(refill(block), 1 / total_rate, state.next_time)
    state.steady_start, state.steady_rate, state.draw = state.next_time, total_rate, 0
    state.is_picked = False
    if state.steady_end > until or not was_steady:
        _catch_up(block, state)
    elif not state.is_untimed:
        state.is_untimed = True
        for draw in range(DRAWS_PER_BLOCK):
            block.wait[draw] = 0


@kernel
def _catch_up(block: Any, state: Any) -> None:
    never_inline()
    take_logarithms(block)
    time, mean_wait = state.steady_start, 1 / state.steady_rate
    for draw in range(state.draw + 1):
        time = fused(block.wait[draw], mean_wait, time)
    state.next_time, state.is_untimed = time, False
    end_steady_block(state)
