"""Gillespie's (1977) direct method, kept plain as a reference. Each move reads every rate."""

import math

from trm_stochastic.solvers.jit import kernel
from trm_stochastic.solvers.stochastic import clock
from trm_stochastic.solvers.stochastic.chain import Chain, fire, rate


@kernel
def draw_next_time(chain: Chain, now: float) -> None:
    clock.drop_pending(chain, now)
    clock.schedule(chain, _total_rate(chain), -math.inf)


@kernel
def advance(chain: Chain, until: float, work: int) -> int:
    """Fire the moves up to `until`, the end of the work or a check. Returns the work left."""
    state = chain.state[0]
    while state.next_time <= until and work > 0 and state.moves_until_check > 0:
        level = chain.block[0].pick[state.draw] * _total_rate(chain)
        fire(chain, _reaction_at(chain, level), 1, state.next_time)
        draw_next_time(chain, state.next_time)
        work -= len(chain.reactions)
    return work


@kernel
def _total_rate(chain: Chain) -> float:
    total = 0.0
    for index in range(len(chain.reactions)):
        total += rate(chain, index)
    return total


@kernel
def _reaction_at(chain: Chain, level: float) -> int:
    """The reaction at which the running sum of the rates reaches `level`."""
    index, total = 0, rate(chain, 0)
    while total < level:
        index += 1
        total += rate(chain, index)
    return index
