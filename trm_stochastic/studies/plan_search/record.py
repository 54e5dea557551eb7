"""All that is known at the end of a search."""

from dataclasses import dataclass
from functools import cached_property

from trm_stochastic.network.network import Network
from trm_stochastic.studies.plan_search.goal import Reading
from trm_stochastic.studies.plan_search.group import Group, Plan
from trm_stochastic.studies.plan_search.judgement import Judgement
from trm_stochastic.studies.plan_search.plan_file import Original
from trm_stochastic.studies.plan_search.search import Found
from trm_stochastic.studies.plan_search.space import Space


@dataclass(frozen=True)
class Record:
    space: Space
    found: Found
    judgement: Judgement
    side_effects: list[Reading]  # which are shown whatever the goal
    network: Network  # of the given scenario
    routes: list[list[str]]  # to draw
    original: Original | None
    seconds: float

    @property
    def group(self) -> Group:
        return self.space.group

    @property
    def plan(self) -> Plan:
        """The one that is recommended."""
        return self.found.plan if self.is_better else self.group.given

    @cached_property
    def is_better(self) -> bool:
        is_new = self.found.plan != self.group.given
        return is_new and (self.space.breach() is not None or self.judgement.favours_the_found)
