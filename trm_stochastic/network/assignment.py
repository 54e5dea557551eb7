"""Where steady flows go: by their routes, or else by the shares. No capacity holds them back."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.network.lanes import NONE, Goals, Source


def through_roads(before: Ints, after: Ints, shares: Floats, starting: Floats) -> Floats:
    """The flow on each road, when these shares of the flow `before` each turn go on `after` it."""
    if not starting.any():
        return np.zeros(len(starting))
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    roads = len(starting)
    # A little is lost at each turn, so that a loop with no way out has a solution too.
    onward = sparse.csc_array((shares * (1 - 1e-12), (after, before)), shape=(roads, roads))
    return np.atleast_1d(spsolve(sparse.eye_array(roads, format="csc") - onward, starting))


class Mix(NamedTuple):
    """What the traffic on each road is made of."""

    shares: Floats  # of each goal
    unrouted: Floats  # the part of each road's vehicles that may take an off-ramp


class Assignment:
    """`staying` is the part of the vehicles without a route that pass each road's off-ramps."""

    def __init__(self, goals: Goals, sources: list[Source], staying: Floats) -> None:
        self._goals, self._staying = goals, staying
        self._roads = np.array([source.road for source in sources], np.int64)
        steps = np.array([len(source.route) for source in sources], np.int64)
        self._is_routed = steps > 0
        self._step_source = np.arange(len(sources)).repeat(steps)
        self._step_goal = np.fromiter(chain.from_iterable(each.route for each in sources), np.int64)

    def flows(self, of_sources: Floats, stated: Floats) -> tuple[Floats, Floats]:
        """The flow to each goal of the vehicles without a route, and of those with one."""
        goals, roads = self._goals, len(self._staying)
        starting = np.bincount(self._roads, of_sources * ~self._is_routed, roads).astype(float)
        going_on, turns = stated * self._staying[goals.road], goals.onto != NONE
        on_road = through_roads(goals.road[turns], goals.onto[turns], going_on[turns], starting)
        routed = np.bincount(self._step_goal, of_sources[self._step_source], len(stated))
        return on_road.clip(0)[goals.road] * going_on, routed.astype(float)

    def mix(self, of_sources: Floats, stated: Floats, otherwise: Mix) -> Mix:
        """A road that gets no traffic keeps what it has `otherwise`."""
        if not self._is_routed.any():
            return Mix(stated, otherwise.unrouted)
        unrouted, routed = self.flows(of_sources, stated)
        road = self._goals.road
        total = np.bincount(road, unrouted + routed)
        has_traffic = total > 1e-12
        total[~has_traffic] = 1
        entering = np.bincount(road, unrouted) / np.maximum(self._staying, 1e-12)
        part = entering / np.maximum(entering + np.bincount(road, routed), 1e-300)
        return Mix(
            np.where(has_traffic[road], (unrouted + routed) / total[road], otherwise.shares),
            np.where(has_traffic, part, otherwise.unrouted),
        )
