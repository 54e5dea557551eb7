"""Score and rank plans by random runs, and keep an eye on the clock."""

import math
from collections.abc import Sequence
from time import monotonic
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.wording import counted
from trm_stochastic.run.ensemble.progress import ProgressBar
from trm_stochastic.studies.plan_search.goal import Goal
from trm_stochastic.studies.plan_search.group import Plan
from trm_stochastic.studies.plan_search.trial_pool import Measured, TrialPool

_FEWEST_TO_RANK, _USUAL_TO_RANK, _TO_RANK_BY_BOUNDS, _MOST_TO_RACE = 4, 32, 256, 1024
_NOTABLE_GAIN = 0.002
# The last two of a race run until the standard error of each is this share of the measure.
_PRECISION = 0.004
_HEATS = 4
# Setting a plan up costs about as much as this many replicas.
_SET_UP = 3
# The share of the time that one step may take, if it can be made smaller.
_LONGEST_STEP = 0.15


class Rank(NamedTuple):
    """The lower the better. A plan within the bounds beats any that is not."""

    miss: float = math.inf
    cost: float = math.inf

    def clearly_beats(self, other: "Rank") -> bool:
        if other.miss:
            return self.miss < (1 - _NOTABLE_GAIN) * other.miss
        return not self.miss and self.cost < other.cost - _NOTABLE_GAIN * abs(self.cost)


class Referee:
    """Each call of `scores` has fresh random numbers. All rankings and races share theirs.

    `is_cut_short` says whether the clock has decided anything.
    """

    def __init__(
        self, goal: Goal, pool: TrialPool, given: Plan, seed: int, deadline: float, bar: ProgressBar
    ) -> None:
        self._goal, self._pool, self._bar = goal, pool, bar
        self._random = np.random.default_rng([seed, 1])
        self._began, self._deadline = monotonic(), deadline
        self._seconds = max(deadline - self._began, 1e-3)
        self._seconds_a_run = 0.0
        self._ranking_seed = self._fresh_seed()
        self.ranking_replicas = _TO_RANK_BY_BOUNDS if goal.bounds else _USUAL_TO_RANK
        self.ranks: dict[Plan, Rank] = {}
        self.tried: set[Plan] = set()
        self.is_cut_short = False
        self._usual_cost = goal.cost(self._measure([given], 2, self._fresh_seed())[0].means) or 1.0

    @property
    def runs(self) -> int:
        return self._pool.runs

    def has_time_for(self, plans: int, replicas: int, more_runs: int = 0) -> bool:
        runs = plans * (replicas + _SET_UP) + more_runs
        has_time = monotonic() + runs * self._seconds_a_run <= self._deadline
        self.is_cut_short |= not has_time
        return has_time

    def affordable(self, wanted: int, runs_each: int) -> int:
        """How many of the wanted things one step may take on."""
        runs = _LONGEST_STEP * self._seconds / max(self._seconds_a_run, 1e-9)
        self.is_cut_short |= runs < wanted * runs_each
        return max(1, min(wanted, int(runs / runs_each)))

    def scores(self, plans: Sequence[Plan], replicas: int) -> list[float]:
        found = self._measure(plans, replicas, self._fresh_seed())
        return [self._goal.penalised(each.means, self._usual_cost) for each in found]

    def rank(self, plans: Sequence[Plan]) -> None:
        """Enter them in `ranks`."""
        new = [plan for plan in dict.fromkeys(plans) if plan not in self.ranks]
        if not self.ranks:
            affordable = self.affordable(self.ranking_replicas, len(new))
            self.ranking_replicas = max(_FEWEST_TO_RANK, affordable)
        best, most = min(self.ranks.values(), default=Rank()), self.ranking_replicas
        for replicas in sorted({min(_USUAL_TO_RANK, most), most}):
            found = dict(zip(new, self._measure(new, replicas), strict=True))
            self.ranks |= {plan: self._rank_of(measured) for plan, measured in found.items()}
            new = [plan for plan in new if self._may_win(found[plan], best)]

    def race(self, plans: Sequence[Plan]) -> Plan:
        """After each heat the better half goes on, with twice the replicas.

        The first plan is the holder, which runs in every heat and wins if the time runs out.
        """
        holder, *rivals = dict.fromkeys(plans)
        most = self._replicas_to_tell(holder)
        for heat in reversed(range(_HEATS)):
            replicas = most // 2**heat
            if not rivals or not self.has_time_for(len(rivals) + 1, replicas):
                return holder
            found = self._measure([holder, *rivals], replicas)
            # Few replicas leave a wide error, which must not rule out a plan that is near a bound.
            caution = 2 ** (-heat / 2)
            ranks = {
                plan: self._rank_of(measured, caution)
                for plan, measured in zip([holder, *rivals], found, strict=True)
            }
            rivals = sorted(rivals, key=ranks.__getitem__)[: math.ceil(len(rivals) / 2)]
        return min([holder, *rivals], key=ranks.__getitem__)

    def _replicas_to_tell(self, plan: Plan) -> int:
        """A power of two, so that each heat can build on the runs of earlier ones."""
        ((means, errors),), aim = self._measure([plan], _USUAL_TO_RANK), self._goal.aim
        error = np.nan_to_num(aim.values(errors)[aim.rows.index(aim.worst(means))])
        wanted = _USUAL_TO_RANK * (error / (_PRECISION * abs(aim.value(means)) or 1)) ** 2
        least = max(2 * _USUAL_TO_RANK, self.ranking_replicas)
        return int(2 ** round(math.log2(np.clip(np.nan_to_num(wanted), least, _MOST_TO_RACE))))

    def _rank_of(self, measured: Measured, caution: float = 1.0) -> Rank:
        # A plan that only just met a bound here would miss it half the time in the end.
        miss = self._goal.miss(measured.means, caution * measured.errors)
        return Rank(miss, self._goal.cost(measured.means))

    def _may_win(self, measured: Measured, best: Rank) -> bool:
        """Whether it is worth the many replicas that a bound on a rare event needs."""
        hopeful = self._rank_of(measured, caution=-2)
        return not hopeful.miss and hopeful < best

    def _measure(
        self, plans: Sequence[Plan], replicas: int, seed: int | None = None
    ) -> list[Measured]:
        """By default on the random numbers of the rankings."""
        began, runs, distinct = monotonic(), self.runs, set(plans)
        own_seed = self._ranking_seed if seed is None else seed
        found = self._pool.measure(plans, own_seed, replicas, remembers=seed is None)
        if self.runs > runs:
            work = self.runs - runs + _SET_UP * len(distinct)
            self._seconds_a_run = (monotonic() - began) / work
        self.tried |= distinct
        label = counted(len(self.tried), "plan")
        if self.ranks:
            label += f", best {self._goal.aim.in_words(min(self.ranks.values()).cost)}"
        self._bar.show((monotonic() - self._began) / self._seconds, label)
        return found

    def _fresh_seed(self) -> int:
        return int(self._random.integers(2**63))
