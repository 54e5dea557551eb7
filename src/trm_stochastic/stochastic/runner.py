"""Take replicas through their changes and records. The one kernel that Python calls."""

from typing import Any, NamedTuple

import numpy as np

from trm_stochastic.arrays import Floats, Ints, Records
from trm_stochastic.stochastic import direct, thinning
from trm_stochastic.stochastic.chain import Chain
from trm_stochastic.stochastic.jit import entry_point, kernel
from trm_stochastic.stochastic.random import DRAWS_PER_BLOCK, replica_stream, seed_block, uniform
from trm_stochastic.stochastic.recorder import Recorder, record

SETTING = np.dtype(
    [
        ("time", "f8"),
        ("reaction", "i8"),
        ("gain", "f8"),
        ("send_outside", "f8"),
        ("receive_outside", "f8"),
        ("receive_at", "u4"),
    ],
    align=True,
)
CURSOR = np.dtype(
    [
        ("replica", "i8"),
        ("last_replica", "i8"),
        ("started", "?"),
        ("uses_direct", "?"),
        ("next_record", "i8"),
        ("next_change", "i8"),
        ("earlier_moves", "i8"),  # in the replicas before this one
    ],
    align=True,
)


class Start(NamedTuple):
    """How every replica begins."""

    key: Any  # three words that stand for the seed
    settings: Records  # one for each reaction
    units: Ints  # in a binomial cell, the number of places to try
    fill_chance: Floats  # 1 unless the cell is binomial


@entry_point
def run(
    chain: Chain,
    start: Start,
    changes: Records,
    recorder: Recorder,
    cursors: Records,
    until: float,
    work: int,
) -> bool:
    """Bring each replica up to the last to `until`. False means out of work: call again."""
    cursor = cursors[0]
    while work > 0:
        if not cursor.started:
            work -= _restart(chain, start, cursor)
        work = _follow(chain, changes, recorder, cursor, until, work)
        if work > 0:
            if cursor.replica == cursor.last_replica:
                return True
            cursor.replica += 1
            cursor.started = False
    return False


@kernel
def _restart(chain: Chain, start: Start, cursor: Any) -> int:
    work = len(start.settings) + DRAWS_PER_BLOCK
    for setting in start.settings:
        _apply(chain, setting)
        cursor.earlier_moves += chain.reactions[setting.reaction].fired
        chain.reactions[setting.reaction].fired = 0
    stream = replica_stream(start.key, cursor.replica)
    for cell in range(len(chain.units)):
        chain.units[cell] = start.units[cell]
        if start.fill_chance[cell] < 1:
            work += start.units[cell]
            for _ in range(start.units[cell]):
                chance, stream = uniform(stream)
                chain.units[cell] -= chance > start.fill_chance[cell]
    seed_block(chain.block[0], stream)
    chain.state[0].draw = DRAWS_PER_BLOCK - 1  # the rest of the block is another replica's
    if cursor.uses_direct:
        direct.draw_next_time(chain, 0.0)
    else:
        work += thinning.start(chain)
    cursor.started, cursor.next_record, cursor.next_change = True, 0, 0
    return work


@kernel
def _follow(
    chain: Chain, changes: Records, recorder: Recorder, cursor: Any, until: float, work: int
) -> int:
    """Returns the work left, which is positive only if the replica has reached `until`."""
    while work > 0:
        record_time = change_time = np.inf
        if cursor.next_record < len(recorder.times):
            record_time = recorder.times[cursor.next_record]
        if cursor.next_change < len(changes):
            change_time = changes[cursor.next_change].time
        stop = min(record_time, change_time, until)
        if cursor.uses_direct:
            work = direct.advance(chain, stop, work)
        else:
            work = thinning.advance(chain, stop, work)
        if work <= 0:
            break
        if stop == record_time:
            record(chain, recorder, cursor.replica, cursor.next_record)
            cursor.next_record += 1
            work -= len(chain.units)
        elif stop == change_time:
            change = changes[cursor.next_change]
            cursor.next_change += 1
            _apply(chain, change)
            if cursor.uses_direct:
                direct.draw_next_time(chain, stop)
                work -= len(chain.reactions)
            else:
                work -= thinning.rate_changed(chain, change.reaction, stop)
        else:
            break
    return work


@kernel
def _apply(chain: Chain, setting: Any) -> None:
    chain.reactions[setting.reaction].gain = setting.gain
    chain.reactions[setting.reaction].receive_at = setting.receive_at
    chain.wires[setting.reaction].send_outside = setting.send_outside
    chain.wires[setting.reaction].receive_outside = setting.receive_outside
