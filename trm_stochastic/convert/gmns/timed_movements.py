"""Read timings that have a row for each movement, as signal4gmns writes them."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.movements import Movement
from trm_stochastic.convert.gmns.plans import Phase, Plan, Service
from trm_stochastic.convert.gmns.protection import read_rights
from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Control, Exits, Right


class _Details(NamedTuple):
    """What a row says of its movement, besides the times."""

    before: str
    after: str
    right: Right


def plans_by_movement(
    listed: list[Plan],
    rows: Rows,
    served: Rows | None,
    streets: Streets,
    exits: Exits,
    movements: list[Movement],
    notes: Notes,
) -> list[Plan]:
    """Each node gets a plan of its own, since the ids of plans and phases repeat at every node."""
    finder = _Finder(exits, movements)
    elsewhere: dict[tuple[str, str], _Details] = {}
    if served is not None:
        keys = zip(served.ids("mvmt_id"), served.ids("signal_phase_num"), strict=True)
        for key, details in zip(keys, _details(served, streets, notes), strict=True):
            elsewhere[key] = elsewhere[key[0], ""] = details
    known = {(plan.id, plan.controller): plan for plan in listed}
    known = {(plan.id, ""): plan for plan in listed} | known
    windows = zip(*map(rows.amounts, ("start_green_time", "end_green_time")), strict=True)
    plans: dict[tuple[str, str], Plan] = {}
    for line, name, plan_id, cycle, window, phase, details in zip(
        rows.table.lines,
        *map(rows.ids, ("mvmt_id", "timing_plan_id")),
        rows.amounts("cycle_length"),
        windows,
        _phases(rows),
        _details(rows, streets, notes),
        strict=True,
    ):
        details = elsewhere.get((name, phase.id)) or elsewhere.get((name, "")) or details
        movement = finder.find(name, details)
        if movement is None:
            text = f"rows of {rows.table.path.name} name an unknown movement"
            notes.add("problem", text, f"row {line}")
            continue
        key = plan_id or "1", movement.node
        if key not in plans:
            model = known.get(key) or known.get((key[0], "")) or Plan(*key)
            plans[key] = replace(model, controller=key[1], phases=[], services=[], greens={})
        plan = plans[key]
        plan.cycle = cycle or plan.cycle
        number = _add_green(plan, phase, window)
        plan.services.append(Service(movement, phase.id, number, details.right))
    if all(plan.greens for plan in plans.values()):
        rows.set_aside("clearance", "ring", "barrier", "stage_no", "position")
    return list(plans.values())


def _details(rows: Rows, streets: Streets, notes: Notes) -> list[_Details]:
    links = (rows.references(column, streets.listed_ids) for column in ("ib_link_id", "ob_link_id"))
    return list(map(_Details, *links, read_rights(rows, notes)))


def _phases(rows: Rows) -> list[Phase]:
    """The id of each is its number. Phases with the same stage_no run side by side."""
    phases = []
    for number, ring, barrier, stage, least, most, clearance, position in zip(
        *map(rows.ids, ("signal_phase_num", "ring", "barrier", "stage_no")),
        *map(rows.amounts, ("min_green", "max_green", "clearance", "position")),
        strict=True,
    ):
        if stage:
            ring, barrier = number or stage, stage
        times = Phase(number, number or stage, least, most, clearance=clearance, position=position)
        phases.append(times._replace(ring=ring, barrier=barrier))
    return phases


def _add_green(plan: Plan, phase: Phase, window: tuple[float | None, float | None]) -> str:
    """The number by which it goes. A phase that is green twice gets a second one."""
    start, end = window
    if start is not None and end is not None:
        number = phase.number
        if plan.greens.get(number, window) != window:
            number = f"{number} from {start:g} to {end:g} s"
        plan.greens[number] = start, end
        return number
    if any(each.number == phase.number and each.barrier != phase.barrier for each in plan.phases):
        phase = phase._replace(number=f"{phase.number} in stage {phase.barrier}")
    if all(each.number != phase.number for each in plan.phases):
        plan.phases.append(phase)
    return phase.number


class _Finder:
    """Finds a movement by its links where the row has them, since some tools make up new ids."""

    def __init__(self, exits: Exits, movements: list[Movement]) -> None:
        self._by_id = {movement.id: movement for movement in movements if movement.id}
        self._by_links = defaultdict(list)
        by_turn = {movement.turn: movement for movement in movements}
        for link, following in exits.items():
            for after in following:
                unlisted = Movement("", link.end, "", "", Control.UNSTATED, None, None, None)
                unlisted.turn = link, after
                self._by_links[link.ids[0], after.ids[0]].append(
                    by_turn.get((link, after), unlisted)
                )

    def find(self, name: str, details: _Details) -> Movement | None:
        found = self._by_links.get((details.before, details.after), [])
        return found[0] if len(found) == 1 else self._by_id.get(name)
