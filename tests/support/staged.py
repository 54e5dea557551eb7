"""The master equation of a chain whose clocks have two stages, written without the package.

A state is a tuple of the chain's own state and the stage of every clock. A clock at the rate a
goes through each of its stages at the rate 2a, and its move fires when it leaves the second.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply


def two_stage_law(first, clocks, moves, counters, times, switches):
    """At each time, the chance of each of the chain's states and the mean of each counter.

    `moves(state, time)` yields a clock's number, its rate, its counter, and the states that can
    follow with their chances. Returns the states too.
    """
    edges = np.union1d(times, [time for time in switches if time < times[-1]])
    middles = [(start + end) / 2 for start, end in pairwise(edges)]
    found = [(first, (0,) * clocks)]
    number = {found[0]: 0}
    entries = [[] for _ in middles]
    for here, (state, stages) in enumerate(found):
        for span, time in enumerate(middles):
            for clock, rate, counter, outcomes in moves(state, time):
                if rate <= 0:
                    continue
                fires = stages[clock] == 1
                after = (*stages[:clock], 1 - stages[clock], *stages[clock + 1 :])
                for following, chance in outcomes if fires else [(state, 1)]:
                    there = number.setdefault((following, after), len(found))
                    if there == len(found):
                        found.append((following, after))
                    entries[span].append((2 * rate * chance, counters + there, counters + here))
                entries[span].append((-2 * rate, counters + here, counters + here))
                if fires:
                    entries[span].append((2 * rate, counter, counters + here))
    law = np.zeros(counters + len(found))
    law[counters] = 1
    laws = [law]
    for (start, end), own in zip(pairwise(edges), entries, strict=True):
        rates, rows, columns = zip(*own, strict=True)
        generator = sparse.csc_array((rates, (rows, columns)), shape=(len(law), len(law)))
        law = expm_multiply(generator * (end - start), law)
        if end in times:
            laws.append(law)
    counted, chances = np.split(np.array(laws), [counters], axis=1)
    return np.array([state for state, _ in found]), chances, counted
