"""A signal's timing plan as the tables give it, and the table that lists the plans."""

from dataclasses import dataclass, field
from typing import NamedTuple

from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.movements import Movement
from trm_stochastic.convert.gmns.schedules import Schedule, Schedules
from trm_stochastic.convert.gmns.time_day import Moment
from trm_stochastic.convert.streets.graph import Right


class Phase(NamedTuple):
    id: str
    number: str
    min_green: float | None = None
    max_green: float | None = None
    extension: float | None = None
    clearance: float | None = None
    walk: float | None = None
    ped_clearance: float | None = None
    position: float | None = None
    ring: str = ""
    barrier: str = ""


class Service(NamedTuple):
    """A movement that may go in a phase."""

    movement: Movement
    phase_id: str
    number: str
    right: Right


class Coordination(NamedTuple):
    offset: float
    phase: str
    reference: str = ""
    master: str = ""


@dataclass(eq=False)
class Plan:
    id: str
    controller: str
    cycle: float | None = None
    schedule: Schedule = field(default_factory=Schedule)
    coordination: Coordination | None = None
    phases: list[Phase] = field(default_factory=list)
    services: list[Service] = field(default_factory=list)
    # From and to, by phase number, where the table states them in place of rings.
    greens: dict[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return f"plan {self.id}" + (f" of controller {self.controller}" if self.controller else "")

    def may_run_at(self, moment: Moment) -> bool:
        """A plan without a time is for all times that have no other."""
        return self.schedule.holds_at(moment) or not self.schedule.windows


def read_plan_table(folder: Folder, schedules: Schedules) -> list[Plan]:
    """The plans, as yet without phases. A plan may have a row for each of its times."""
    rows = folder.optional("plan")
    if rows is None:
        return []
    plans: dict[tuple[str, str], Plan] = {}
    for name, controller, phase, cycle, offset, reference, schedule in zip(
        *map(rows.ids, ("timing_plan_id", "controller_id", "coord_phase")),
        rows.amounts("cycle_length"),
        rows.numbers("offset"),
        rows.words("coord_ref_to"),
        schedules.of_rows(rows),
        strict=True,
    ):
        coordination = None if offset is None else Coordination(offset, phase, reference)
        new = Plan(name, controller, cycle or None, schedule, coordination)
        plan = plans.setdefault((name, controller), new)
        if plan is not new:
            plan.schedule = plan.schedule._replace(windows=plan.schedule.windows + schedule.windows)
    return list(plans.values())
