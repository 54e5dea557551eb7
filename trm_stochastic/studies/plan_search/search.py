"""Search the plans: choose starts, let them evolve, and race the best against its neighbours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trm_stochastic.studies.plan_search.evolution import Line
from trm_stochastic.studies.plan_search.group import Plan
from trm_stochastic.studies.plan_search.referee import Rank, Referee
from trm_stochastic.studies.plan_search.space import Draft, Space

_FIRST_REPLICAS, _MOST_REPLICAS, _SCREENING_REPLICAS = 2, 16, 4
_FEWEST_GENERATIONS = 6
_ROUNDS_OF_ALL_LINES = 2
_FINALISTS = 4
# How far the neighbours lie, in first steps of the axes, and how often the best may move so far.
_REACHES, _MOST_MOVES = (0.8, 0.35), 3


class Found(NamedTuple):
    plan: Plan
    plans_tried: int
    runs: int
    is_cut_short: bool


def search(space: Space, referee: Referee, families: Sequence[Sequence[Draft]], seed: int) -> Found:
    """A line of evolution starts from the best draft of each family."""
    drafts = [_best_of(family, space, referee) for family in families]
    starts = {space.plan(space.point(draft)): draft for draft in drafts}
    referee.rank([*starts] if space.breach() else [space.group.given, *starts])
    random = np.random.default_rng([seed, 2])
    lines = [Line(space, draft, random) for draft in starts.values() if space.size]
    has_time = bool(lines) and _evolve(lines, space, referee)
    finalists = sorted(referee.ranks, key=referee.ranks.__getitem__)[:_FINALISTS]
    best = _polished(finalists, space, referee) if has_time else finalists[0]
    return Found(best, len(referee.tried), referee.runs, referee.is_cut_short)


def _best_of(drafts: Sequence[Draft], space: Space, referee: Referee) -> Draft:
    drafts = drafts[: referee.affordable(len(drafts), 2 * _SCREENING_REPLICAS)]
    plans = [space.plan(space.point(draft)) for draft in drafts]
    return drafts[int(np.argmin(referee.scores(plans, _SCREENING_REPLICAS)))]


def _evolve(lines: list[Line], space: Space, referee: Referee) -> bool:
    """In rounds, with more replicas as the gains get smaller. Returns whether time is left."""
    # The lines are held against their own past, since they may start behind the given plan.
    ranks = dict.fromkeys(lines, Rank())
    generations = max(_FEWEST_GENERATIONS, space.size // 3)
    replicas, rounds, has_time = _FIRST_REPLICAS, 0, True
    while replicas <= _MOST_REPLICAS and has_time:
        rounds, before = rounds + 1, min(ranks.values())
        has_time = all(_run_generation(lines, replicas, referee) for _ in range(generations))
        referee.rank([plan for line in lines for plan in (line.centre, line.leader)])
        for line in lines:
            ranks[line] = min(ranks[line], referee.ranks[line.centre], referee.ranks[line.leader])
        if not min(ranks.values()).clearly_beats(before):
            replicas *= 2
        if rounds >= _ROUNDS_OF_ALL_LINES:
            lines = [min(lines, key=ranks.__getitem__)]
    return has_time


def _run_generation(lines: list[Line], replicas: int, referee: Referee) -> bool:
    """Unless that would leave no time to rank the outcome."""
    plans = [plan for line in lines for plan in line.ask()]
    if not referee.has_time_for(len(plans), replicas, 2 * len(lines) * referee.ranking_replicas):
        return False
    scores = np.split(np.array(referee.scores(plans, replicas)), len(lines))
    for line, own in zip(lines, scores, strict=True):
        line.tell(own.tolist())
    return True


def _polished(finalists: list[Plan], space: Space, referee: Referee) -> Plan:
    """Near the best plan, differences are too small for the few replicas of a generation."""
    best = referee.race(finalists)
    for reach in _REACHES:
        for _ in range(_MOST_MOVES):
            holder, best = best, referee.race([best, *space.neighbours(best, reach)])
            if best == holder:
                break
    return best
