"""All that is known at the end of a search."""

from typing import NamedTuple

from trm_stochastic.studies.plan_search.goal import Reading
from trm_stochastic.studies.plan_search.group import Group
from trm_stochastic.studies.plan_search.judgement import Judgement
from trm_stochastic.studies.plan_search.plan_file import Original
from trm_stochastic.studies.plan_search.search import Found


class Record(NamedTuple):
    group: Group
    found: Found
    judgement: Judgement
    side_effects: list[Reading]  # which are shown whatever the goal
    breach: str | None  # of a limit, by the given plan
    notes: list[str]
    routes: list[list[str]]  # to draw
    original: Original | None
    seconds: float

    @property
    def is_better(self) -> bool:
        is_new = self.found.plan != self.group.given
        return is_new and (self.breach is not None or self.judgement.favours_the_found)
