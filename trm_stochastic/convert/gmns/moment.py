"""Choose the one time of the week for which signals, restrictions and trips are imported."""

from collections.abc import Iterable, Sequence

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.convert.gmns.plans import Plan
from trm_stochastic.convert.gmns.time_day import OTHER_DAYS, WORKING_DAYS, AskedTime, Moment, Window


def choose_moment(
    plans: Sequence[Plan], at: AskedTime | None, wanted: str | None, of_trips: Sequence[Window]
) -> Moment | None:
    """The time that was asked for, or else one of the `wanted` plan, of the trips or of any plan.

    There is none if nothing depends on the time.
    """
    named = [plan for plan in plans if plan.id == wanted and plan.schedule.windows]
    if at is not None:
        return _on_the_best_day(plans, at, named)
    if all(plan.schedule.is_always or not plan.schedule.windows for plan in plans):
        return of_trips[0].openings()[0] if of_trips else None

    covered = [moment for moment in _openings(of_trips) if _served(named or plans, moment)]
    if not covered:
        in_order = named + sorted(plans, key=lambda plan: not plan.cycle)
        openings = _openings(window for plan in in_order for window in plan.schedule.windows)
        covered = [moment for moment in openings if _any_holds(named or plans, moment)]
    return max(covered, key=lambda moment: _served(plans, moment), default=None)


def _on_the_best_day(plans: Sequence[Plan], at: AskedTime, named: Sequence[Plan]) -> Moment:
    """A working day, unless the plans are for other days only."""
    for days in [at.days] if at.days else [WORKING_DAYS, OTHER_DAYS]:
        moments = [Moment(day, at.seconds) for day in days]
        moments = [moment for moment in moments if not named or _any_holds(named, moment)]
        if any(_served(plans, moment) for moment in moments):
            return max(moments, key=lambda moment: _served(plans, moment))
    first = Moment((at.days or WORKING_DAYS)[0], at.seconds)
    if named:
        cause = f"plan {shown(named[0].id)} is for {named[0].schedule}, and not for {first}"
        raise InputError(f"--plan and --at disagree: {cause}; give only one of them")
    return first


def _openings(windows: Iterable[Window]) -> list[Moment]:
    return list(dict.fromkeys(moment for window in windows for moment in window.openings()))


def _any_holds(plans: Sequence[Plan], moment: Moment) -> bool:
    return any(plan.schedule.holds_at(moment) for plan in plans)


def _served(plans: Sequence[Plan], moment: Moment) -> int:
    """The number of controllers that have a plan then."""
    return len({plan.controller or plan.id for plan in plans if plan.may_run_at(moment)})
