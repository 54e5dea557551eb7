"""Steady flows under given shares, and the shares to use where nothing is known."""

import cmath
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Exits, Link, Shares, Traffic

STRAIGHT_WEIGHT = 4
LEAVING_A_TRAP = 0.2
_STRAIGHT_WITHIN = cmath.pi / 6


def steady_flows(traffic: Traffic) -> dict[Link, float]:
    """The flow on each link if nothing ever queued."""
    index = {link: number for number, link in enumerate(traffic.shares)}
    entries = [(n, n, 1 + 1e-12) for n in index.values()]  # a closed loop must stay solvable
    for link, shares in traffic.shares.items():
        entries += [(index[to], index[link], -share) for to, share in shares.items() if share]
    rows, columns, values = zip(*entries, strict=True)
    entering = np.array([traffic.entering.get(link, 0.0) for link in index])
    flows = spsolve(sparse.csc_array((values, (rows, columns))), entering)
    return dict(zip(index, np.atleast_1d(flows).tolist(), strict=True))


def usual_shares(exits: Exits) -> Shares:
    """By the capacity ahead, with more going straight on and none turning back or to a dead end."""
    shares = {}
    for link, following in exits.items():
        weights = {after: _weight(link, after) for after in following}
        shares[link] = {to: weight / (sum(weights.values()) or 1) for to, weight in weights.items()}
    return shares


def _weight(link: Link, after: Link) -> float:
    if after.is_reverse_of(link) or after.is_dead_end:
        return 0.0
    is_straight = False
    if link.line and after.line and link.line[-1] != link.line[-2]:
        turning = (after.line[1] - after.line[0]) / (link.line[-1] - link.line[-2])
        is_straight = abs(cmath.phase(turning)) < _STRAIGHT_WITHIN
    return after.total_capacity * (STRAIGHT_WEIGHT if is_straight else 1)


def mark_dead_ends(exits: Exits, closed: Iterable[Link]) -> None:
    """Mark the links whose turns are all closed, and those that lead only to such links."""
    before = feeders({link: dict.fromkeys(onward, 1.0) for link, onward in exits.items()})
    queue = list(closed)
    for link in queue:
        link.is_dead_end = True
        for earlier in before[link]:
            onward = [after for after in exits[earlier] if not after.is_reverse_of(earlier)]
            if onward and not earlier.is_dead_end and all(each.is_dead_end for each in onward):
                earlier.is_dead_end = True
                queue.append(earlier)


def open_traps(shares: Shares, notes: Notes) -> None:
    """Let some traffic leave each link from which none could ever get out."""
    ends = [link for link, onward in shares.items() if sum(onward.values()) < 1 - 1e-9]
    drained = reachable(ends, feeders(shares))
    trapped = [link for link in shares if link not in drained]
    for link in trapped:
        shares[link] = {to: share * (1 - LEAVING_A_TRAP) for to, share in shares[link].items()}
        text = f"{100 * LEAVING_A_TRAP:g} % of the traffic leaves each link that leads to no exit"
        notes.add("assumed", text, link.name)


def feeders(shares: Shares) -> defaultdict[Link, list[Link]]:
    found = defaultdict(list)
    for link, onward in shares.items():
        for after in (after for after, share in onward.items() if share):
            found[after].append(link)
    return found


def reachable(starts: Iterable[Link], neighbours: Mapping[Link, Iterable[Link]]) -> set[Link]:
    queue = list(starts)
    seen = set(queue)
    for link in queue:
        fresh = [each for each in neighbours.get(link, ()) if each not in seen]
        queue += fresh
        seen.update(fresh)
    return seen
