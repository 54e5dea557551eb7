"""Find the very move at which a trigger is met.

A move brings a trigger nearer by at most 1. So a check of the counts tells how many observed moves
are safe, and the sampler makes that many before the next check.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups, Ints, Records
from trm_stochastic.network.triggers import Kind, Trigger
from trm_stochastic.solvers.stochastic.chain import Chain
from trm_stochastic.solvers.stochastic.jit import inlined, kernel, never_inline

WATCH = np.dtype(
    [
        ("kind", "i8"),
        ("level", "i8"),
        ("first", "i8"),  # its members are first..last-1
        ("last", "i8"),
        ("met_at", "f8"),
        ("every", "f8"),  # if not 0, it is met anew at each multiple of this many moves
        ("armed", "?"),
        ("halts", "?"),  # whether a process waits for it
    ],
    align=True,
)
_ENDLESS = 2**62


class Watches(NamedTuple):
    slots: Records
    members: Ints

    @classmethod
    def of(cls, triggers: list[Trigger]) -> "Watches":
        start, members = Groups.of([trigger.members for trigger in triggers])
        slots = np.zeros(len(triggers), WATCH)
        slots["kind"] = [trigger.kind for trigger in triggers]
        slots["level"] = [trigger.level for trigger in triggers]
        slots["first"], slots["last"] = start[:-1], start[1:]
        return cls(slots, members)


@inlined
def rearm(slots: Records) -> None:
    for slot in slots:
        slot.armed, slot.met_at = True, np.nan


@kernel
def check_triggers(chain: Chain, watches: Watches, queue_count: Floats, now: float) -> bool:
    """Time the triggers that are met, and set the next check. Returns whether to halt."""
    never_inline()
    state, halts = chain.state[0], False
    state.moves_until_check = len(chain.log) - state.logged if len(chain.log) else _ENDLESS
    for slot in watches.slots:
        if slot.armed:
            members = watches.members[slot.first : slot.last]
            moves = _moves_needed(chain, slot, members, queue_count)
            while moves <= 0 and slot.every:
                slot.met_at = now
                further = next_multiple(slot.level, slot.every) - slot.level
                slot.level, moves = slot.level + further, moves + further
            if moves > 0:
                state.moves_until_check = min(state.moves_until_check, moves)
            else:
                slot.armed, slot.met_at = False, now
                halts |= slot.halts
    return halts


@inlined
def next_multiple(moves: int, every: float) -> int:
    return math.ceil((math.floor(moves / every + 1e-9) + 1) * every - 1e-7)


@inlined
def _moves_needed(chain: Chain, slot: Any, members: Ints, queue_count: Floats) -> int:
    if slot.kind == Kind.QUEUE:
        excess, best_short, best_long = 0.0, 0.0, -np.inf
        for nearer, cell in enumerate(members):
            excess += chain.units[cell] - queue_count[cell]
            if nearer + 1 < slot.level:
                best_short = max(best_short, excess)
            else:
                best_long = max(best_long, excess)
        return 0 if best_long > best_short else max(1, int(best_short - best_long))
    total = 0
    for member in members:
        total += chain.reactions[member].fired if slot.kind == Kind.MOVES else chain.units[member]
    missing: int = slot.level - total
    return -missing if slot.kind == Kind.AT_MOST else missing
