"""Search the plans by CMA-ES, with more replicas as the gains get smaller."""

import math
import warnings
from collections.abc import Sequence
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.wording import counted
from trm_stochastic.run.ensemble.progress import ProgressBar
from trm_stochastic.studies.plan_search.goal import Goal
from trm_stochastic.studies.plan_search.group import Plan
from trm_stochastic.studies.plan_search.space import Draft, Space
from trm_stochastic.studies.plan_search.trial_pool import Measured, TrialPool

_FIRST_REPLICAS, _MOST_REPLICAS, _SCREENING_REPLICAS = 2, 32, 4
_RANKING_REPLICAS, _RANKING_REPLICAS_FOR_BOUNDS = 32, 192
_FEWEST_GENERATIONS, _FEWEST_PLANS = 6, 8
_ROUNDS_OF_ALL_LINES = 2
_NOTABLE_GAIN = 0.002
# Setting a plan up costs about as much as this many replicas.
_SET_UP = 3
# Of the time for the search, no step but the ranking of a round may take more than this share.
_LONGEST_STEP = 0.15


class Rank(NamedTuple):
    """The lower the better. A plan within the bounds beats any that is not."""

    miss: float
    cost: float

    def clearly_beats(self, other: "Rank") -> bool:
        if other.miss:
            return self.miss < (1 - _NOTABLE_GAIN) * other.miss
        return not self.miss and self.cost < other.cost - _NOTABLE_GAIN * abs(self.cost)


_LAST = Rank(math.inf, math.inf)


class Found(NamedTuple):
    plan: Plan
    plans_tried: int
    runs: int
    is_cut_short: bool


class _Line:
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
        self.rank = _LAST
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


class Search:
    """Each generation has random numbers of its own, which all its plans share.

    After a round of generations, the outcome is ranked against the best plan so far. Only the
    deadline depends on the clock, so a search that ends before it is repeated by its seed.
    """

    def __init__(
        self,
        space: Space,
        goal: Goal,
        pool: TrialPool,
        seed: int,
        deadline: float,
        bar: ProgressBar,
    ) -> None:
        self._space, self._goal, self._pool, self._bar = space, goal, pool, bar
        self._random = np.random.default_rng([seed, 1])
        self._began = monotonic()
        self._seconds = max(deadline - self._began, 1e-3)
        self._seconds_a_run = 0.0
        self._ranking_seed = self._fresh_seed()
        self._ranking_replicas = _RANKING_REPLICAS_FOR_BOUNDS if goal.bounds else _RANKING_REPLICAS
        self._ranks: dict[Plan, Rank] = {}
        self._tried: set[Plan] = set()
        self._runs = 0
        self._usual_cost = 1.0
        self._is_cut_short = False

    def run(self, families: Sequence[Sequence[Draft]]) -> Found:
        """A line starts from the best draft of each family."""
        given = self._space.group.given
        self._usual_cost = self._goal.cost(self._measure([given], _FIRST_REPLICAS)[0].means) or 1.0
        starts = [self._best_of(drafts) for drafts in families]
        plans = [self._plan_of(start) for start in starts]
        self._fit_ranking_to_the_time()
        self._rank(plans if self._space.breach() else [given, *plans])
        if len(self._space.point(starts[0])):
            distinct = dict(zip(plans, starts, strict=True)).values()
            self._evolve([_Line(self._space, start, self._random) for start in distinct])
        best = min(self._ranks, key=self._ranks.__getitem__)
        return Found(best, len(self._tried), self._runs, self._is_cut_short)

    def _best_of(self, drafts: Sequence[Draft]) -> Draft:
        affordable = self._affordable_runs() / (_SCREENING_REPLICAS + _SET_UP)
        if affordable < len(drafts):
            drafts, self._is_cut_short = drafts[: max(1, int(affordable))], True
        scores = self._scores(list(map(self._plan_of, drafts)), _SCREENING_REPLICAS)
        return drafts[int(np.argmin(scores))]

    def _fit_ranking_to_the_time(self) -> None:
        affordable = self._affordable_runs() / 3
        if affordable < self._ranking_replicas:
            self._ranking_replicas = max(_SCREENING_REPLICAS, int(affordable))
            self._is_cut_short = True

    def _evolve(self, lines: list[_Line]) -> None:
        replicas, rounds, has_time = _FIRST_REPLICAS, 0, True
        while replicas <= _MOST_REPLICAS and has_time:
            rounds += 1
            # The lines are held against their own past, as they may start behind the given plan.
            before = min(line.rank for line in lines)
            has_time = self._run_round(lines, replicas)
            self._rank_lines(lines)
            lines.sort(key=lambda line: line.rank)
            if not lines[0].rank.clearly_beats(before):
                replicas *= 2
            if rounds >= _ROUNDS_OF_ALL_LINES:
                del lines[1:]

    def _run_round(self, lines: list[_Line], replicas: int) -> bool:
        """Returns whether the time was enough."""
        for _ in range(max(_FEWEST_GENERATIONS, len(self._space.axes(60.0)) // 3)):
            asked = [line.ask() for line in lines]
            plans = [plan for own in asked for plan in own]
            runs = len(plans) * (replicas + _SET_UP) + 2 * len(lines) * self._ranking_replicas
            if monotonic() + runs * self._seconds_a_run > self._began + self._seconds:
                self._is_cut_short = True
                return False
            scores = self._scores(plans, replicas)
            for line, own in zip(lines, np.split(np.array(scores), len(lines)), strict=True):
                line.tell(own.tolist())
        return True

    def _rank_lines(self, lines: list[_Line]) -> None:
        self._rank([plan for line in lines for plan in (line.centre, line.leader)])
        for line in lines:
            line.rank = min(line.rank, self._ranks[line.centre], self._ranks[line.leader])

    def _rank(self, plans: Sequence[Plan]) -> None:
        new = [plan for plan in dict.fromkeys(plans) if plan not in self._ranks]
        best, most = min(self._ranks.values(), default=_LAST), self._ranking_replicas
        for replicas in sorted({min(_RANKING_REPLICAS, most), most}):
            found = dict(zip(new, self._measure(new, replicas, self._ranking_seed), strict=True))
            for plan, (means, errors) in found.items():
                # A plan that only just met a bound here would miss it half the time in the end.
                self._ranks[plan] = Rank(self._goal.miss(means, errors), self._goal.cost(means))
            new = [plan for plan in new if self._may_win(found[plan], best)]

    def _may_win(self, measured: Measured, best: Rank) -> bool:
        """Whether it is worth the many replicas that a bound on a rare event needs."""
        may_meet_bounds = not self._goal.miss(measured.means, -2 * measured.errors)
        return may_meet_bounds and Rank(0.0, self._goal.cost(measured.means)) < best

    def _scores(self, plans: Sequence[Plan], replicas: int) -> list[float]:
        found = self._measure(plans, replicas)
        return [self._goal.penalised(each.means, self._usual_cost) for each in found]

    def _measure(
        self, plans: Sequence[Plan], replicas: int, seed: int | None = None
    ) -> list[Measured]:
        if not plans:
            return []
        began, distinct = monotonic(), set(plans)
        found = self._pool.measure(plans, self._fresh_seed() if seed is None else seed, replicas)
        self._seconds_a_run = (monotonic() - began) / (len(distinct) * (replicas + _SET_UP))
        self._tried |= distinct
        self._runs += len(distinct) * replicas
        self._show_progress()
        return found

    def _show_progress(self) -> None:
        label = counted(len(self._tried), "plan")
        if self._ranks:
            label += f", best {self._goal.aim.in_words(min(self._ranks.values()).cost)}"
        self._bar.show((monotonic() - self._began) / self._seconds, label)

    def _affordable_runs(self) -> float:
        return _LONGEST_STEP * self._seconds / max(self._seconds_a_run, 1e-9)

    def _plan_of(self, draft: Draft) -> Plan:
        return self._space.plan(self._space.point(draft))

    def _fresh_seed(self) -> int:
        return int(self._random.integers(2**63))
