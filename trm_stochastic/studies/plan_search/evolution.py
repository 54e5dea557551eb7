"""CMA-ES over the plans of a space."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.studies.plan_search.group import Plan
from trm_stochastic.studies.plan_search.space import Draft, Space

_FEWEST_PLANS = 8


class Line:
    """One evolution strategy. It works on the axes divided by their first steps."""

    def __init__(self, space: Space, start: Draft, random: np.random.Generator) -> None:
        import cma

        self._space, point = space, space.point(start)
        axes = np.array(space.axes(space.allowed_cycle(start.cycle)))
        self._size, self._steps = len(point), axes[:, 2]
        scaled = np.column_stack([point, axes]) / self._steps[:, None]
        if self._size == 1:  # the library needs two axes, so this one is given twice
            scaled = np.repeat(scaled, 2, axis=0)
        first, low, high, _, finest = scaled.T
        options = {
            "bounds": [low.tolist(), high.tolist()],
            "minstd": finest,
            "maxstd_boundrange": math.inf,
            "popsize": max(_FEWEST_PLANS, 2 * round(2 + 1.5 * math.log(self._size))),
            "randn": lambda *shape: random.standard_normal(shape),
            "seed": math.nan,  # which leaves NumPy's global generator alone
            "verbose": -9,
        }
        self._strategy: Any = cma.CMAEvolutionStrategy(first, 1.0, options)
        self._asked: list[Floats] = []
        self.leader: Plan = space.plan(point)

    @property
    def centre(self) -> Plan:
        return self._plan(self._strategy.result.xfavorite)

    def ask(self) -> list[Plan]:
        self._asked = self._strategy.ask()
        return list(map(self._plan, self._asked))

    def tell(self, scores: Sequence[float]) -> None:
        self.leader = self._plan(self._asked[int(np.argmin(scores))])
        # Only their order counts, and a rank is never infinite.
        ranks = np.argsort(np.argsort(scores, kind="stable"))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="cma")
            self._strategy.tell(self._asked, ranks.astype(float).tolist())

    def _plan(self, scaled: Floats) -> Plan:
        return self._space.plan(np.asarray(scaled[: self._size]) * self._steps)
