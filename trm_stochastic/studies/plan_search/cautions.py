"""What a user should know about a search, before it and after it."""

from trm_stochastic.common.wording import counted
from trm_stochastic.network.network import Network
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.studies.plan_search.goal import Goal
from trm_stochastic.studies.plan_search.group import USUAL_MIN_GREEN, Group, Plan
from trm_stochastic.studies.plan_search.space import Space

_FEWEST_CYCLES = 10


def cautions(scenario: Scenario, group: Group, goal: Goal) -> list[str]:
    """The warnings that are known before the search."""
    warnings = []
    cycle = max(member.given_cycle for member in group.members)
    cycles = int((scenario.duration - scenario.warm_up) // cycle)
    if cycles < _FEWEST_CYCLES:
        warnings.append(
            f"duration: the measures cover only {counted(cycles, 'whole cycle')}, so a plan can "
            "gain from where the run begins and ends; lengthen the run"
        )
    if goal.aim.measure == "delay_finished":
        warnings.append(
            "measure: delay_finished ignores the vehicles that are stuck, so a plan can gain by "
            "starving an approach; delay_mean counts them"
        )
    return warnings


def notes_on(network: Network, space: Space, plan: Plan) -> list[str]:
    """On what was left out, and on the limits that have decided the plan."""
    group = space.group
    notes = list(group.left_out)
    pairs = list(zip(group.members, plan, strict=True))
    if any(member.kind == "light" for member in group.members):
        notes.append(
            "The red of a light is kept, since it serves somebody who is not in the scenario. "
            "Their wait does not count, so limit the cycle or keep it. Lights that must never be "
            "green together belong in one signal."
        )
    if plan != group.given and any(demand.times for demand in network.demands):
        notes.append(
            "Vehicles that come at stated times do so in every run, so the plan is fitted to those "
            "times. Another day may gain less."
        )
    if space.cycles is not None and space.cycles[0] < space.cycles[1]:
        cycle = group.members[0].cycle(plan[0].greens)
        for limit, word in zip(space.cycles, ("shortest", "longest"), strict=True):
            if cycle == limit:
                notes.append(f"The cycle is the {word} that was allowed.")
    if any(
        green == shortest == USUAL_MIN_GREEN < given
        for member, setting in pairs
        for green, shortest, given in zip(
            setting.greens, member.shortest, member.given.greens, strict=True
        )
    ):
        notes.append(
            f"Some greens are cut to {USUAL_MIN_GREEN:g} s. If pedestrians cross in them, give "
            "those phases a longer min_green."
        )
    return notes
