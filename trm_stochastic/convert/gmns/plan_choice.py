"""Choose one plan for each controller, such that all are for the same time."""

from collections import defaultdict

from trm_stochastic.common.errors import InputError, shown, suggest
from trm_stochastic.convert.gmns.plans import Plan
from trm_stochastic.convert.gmns.time_day import Moment
from trm_stochastic.convert.notes import Notes

_MOST_TIMES_NAMED = 6


def require_a_plan_at(plans: list[Plan], moment: Moment) -> None:
    if plans and not any(plan.may_run_at(moment) for plan in plans):
        times = list(dict.fromkeys(str(plan.schedule) for plan in plans))
        named = "; ".join(times[:_MOST_TIMES_NAMED] + ["..."] * (len(times) > _MOST_TIMES_NAMED))
        raise InputError(f"--at: no signal has a plan for {moment}; the plans are for {named}")


def chosen_plans(
    plans: list[Plan], wanted: str | None, moment: Moment | None, notes: Notes
) -> list[Plan]:
    ids = dict.fromkeys(plan.id for plan in plans)
    if wanted is not None and wanted not in ids:
        raise InputError(
            f"--plan: no timing plan has the id {shown(wanted)}; {suggest(wanted, ids)}"
        )
    rivals = defaultdict(list)
    for plan in plans:
        rivals[plan.controller or frozenset(s.movement.node for s in plan.services)].append(plan)
    # Where times have only names, such as "PM peak", the plans of one name go together.
    leader = max(plans, key=lambda plan: (plan.id == wanted, bool(plan.cycle)), default=None)
    name = leader.schedule.name if leader else ""

    chosen = []
    for own in rivals.values():
        usable = [plan for plan in own if plan.services or plan.id == wanted] or own
        best = max(usable, key=lambda plan: _merit(plan, wanted, moment, name))
        chosen.append(best)
        _note_doubts(best, usable, wanted, moment, name, notes)
        others = (_described(plan) for plan in own if plan is not best)
        notes.add_each("dropped", "signal plans for other times of day (--at, --plan)", others)
    if moment is not None and any(plan.schedule.windows for plan in plans):
        text = f"all through the run, the signals have their plans of {moment} (--at, --plan)"
        notes.add_each("assumed", text, map(_described, chosen))
    return chosen


def _merit(plan: Plan, wanted: str | None, moment: Moment | None, name: str) -> tuple[float, ...]:
    """After the wanted plan come the narrowest that holds, one without a time, and the last run."""
    windows, fit = plan.schedule.windows, (0.0, 0.0)
    if moment is not None and plan.schedule.holds_at(moment):
        fit = 1, -min(each.length * len(each.days) for each in windows if each.holds_at(moment))
    elif moment is not None and windows:
        fit = -1, -min(each.closed_for(moment) for each in windows)
    return plan.id == wanted, *fit, plan.schedule.name == name, bool(plan.cycle)


def _note_doubts(
    best: Plan, own: list[Plan], wanted: str | None, moment: Moment | None, name: str, notes: Notes
) -> None:
    if moment is not None and not best.may_run_at(moment):
        text = f"controllers that have no plan for {moment} keep the one that ran last"
        if best.id == wanted:
            text = f"some plans with the id of --plan are not for {moment}, and run all the same"
        notes.add("problem", text, _described(best))
    merit = _merit(best, wanted, moment, name)[:-1]
    if sum(_merit(plan, wanted, moment, name)[:-1] == merit for plan in own) > 1:
        text = (
            "where no time tells a controller's plans apart, the first with a cycle runs (--plan)"
        )
        notes.add("assumed", text, best.title)


def _described(plan: Plan) -> str:
    return f"{plan.title} ({plan.schedule})" if str(plan.schedule) else plan.title
