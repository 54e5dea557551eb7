"""Read the phases of plans, in the standard's layout and in the older one that goes by node."""

from collections import defaultdict
from dataclasses import replace

from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.movements import Movement
from trm_stochastic.convert.gmns.plans import Phase, Plan, Service
from trm_stochastic.convert.gmns.protection import read_rights
from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.gmns.timed_movements import plans_by_movement
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Exits

# Ring and barrier, by controller and phase number.
Rings = dict[tuple[str, str], tuple[str, str]]


def with_phases(
    plans: list[Plan],
    folder: Folder,
    streets: Streets,
    exits: Exits,
    movements: list[Movement],
    notes: Notes,
) -> list[Plan]:
    """The listed plans with their phases, and any that only the table of phases names."""
    phases, served = folder.optional("phase"), folder.optional("served")
    if phases is not None and _goes_by_movement(phases, served):
        return plans_by_movement(plans, phases, served, streets, exits, movements, notes)
    if phases is None or served is None:
        if phases is not None or served is not None:
            lacking = "signal_timing_phase" if phases is None else "signal_phase_mvmt"
            notes.add("problem", f"no signal is imported, for want of a usable {lacking} table")
        for name in ("plan", "phase", "served"):
            folder.set_aside(name)
        return []
    _add_phases(plans, phases, _concurrency(folder))
    _add_services(plans, served, movements, notes)
    return plans


def _goes_by_movement(phases: Rows, served: Rows | None) -> bool:
    """A table of the standard's layout may name a movement too, but only as a remark."""
    if not phases.has("mvmt_id"):
        return False
    return served is None or any(map(phases.has, ("start_green_time", "stage_no", "cycle_length")))


def _concurrency(folder: Folder) -> Rings:
    rows = folder.optional("concurrency")
    if rows is None:
        return {}
    columns = map(rows.ids, ("controller_id", "signal_phase_num", "ring", "barrier"))
    return {
        (controller, number): (ring, barrier)
        for controller, number, ring, barrier in zip(*columns, strict=True)
    }


def _add_phases(plans: list[Plan], rows: Rows, concurrency: Rings) -> None:
    times = ("min_green", "max_green", "extension", "clearance", "walk_time", "ped_clearance")
    columns = zip(
        *map(rows.ids, ("timing_phase_id", "signal_phase_num")),
        *map(rows.amounts, (*times, "position")),
        *map(rows.ids, ("ring", "barrier")),
        strict=True,
    )
    # A row names its plan, its controller or both.
    owners = defaultdict(list)
    for plan in plans:
        for key in {(plan.id, plan.controller), (plan.id, ""), ("", plan.controller)}:
            owners[key].append(plan)
    keys = zip(rows.ids("timing_plan_id"), rows.ids("controller_id"), strict=True)
    phases = list(map(Phase._make, columns))
    for key, phase, cycle in zip(keys, phases, rows.amounts("cycle_length"), strict=True):
        if not owners[key]:
            plans.append(Plan(key[0] or "1", key[1]))
            owners[key].append(plans[-1])
        for plan in owners[key]:
            plan.cycle = plan.cycle or cycle or None
            ring, barrier = concurrency.get((plan.controller, phase.number), ("", ""))
            plan.phases.append(phase if phase.ring else phase._replace(ring=ring, barrier=barrier))
    if all(phase.min_green or phase.max_green for phase in phases):
        rows.set_aside("walk_time", "ped_clearance")
    if all(phase.max_green for phase in phases if phase.extension):
        rows.set_aside("extension")


def _add_services(plans: list[Plan], rows: Rows, movements: list[Movement], notes: Notes) -> None:
    by_id, by_code = defaultdict(list), defaultdict(list)
    for movement in movements:
        by_id[movement.id].append(movement)
        by_code[movement.node, movement.code].append(movement)
    of_phase, of_controller = defaultdict(list), defaultdict(list)
    for plan in plans:
        of_controller[plan.controller].append(plan)
        for phase in plan.phases:
            of_phase[phase.id].append((plan, phase.number))

    for line, name, phase_id, controller, number, plan_id, code, right in zip(
        rows.table.lines,
        *map(rows.ids, ("mvmt_id", "timing_phase_id", "controller_id", "signal_phase_num")),
        rows.ids("timing_plan_id"),
        rows.words("code"),
        read_rights(rows, notes),
        strict=True,
    ):
        if not name and not code:
            continue  # a crosswalk
        found = (code and by_code[controller, code]) or (name and by_id[name]) or []
        owners = [(plan, number) for plan in of_controller[controller]] if number else []
        owners = owners or (of_phase[phase_id] if phase_id else [])
        owners = [(plan, own) for plan, own in owners if plan_id in ("", plan.id)] or owners
        if not found or not owners:
            text = (
                f"rows of {rows.table.path.name} name an unknown {'phase' if found else 'movement'}"
            )
            notes.add("problem", text, f"row {line}")
        for plan, number in owners:
            plan.services += [Service(m, phase_id, number, right) for m in found]


def untangled(plan: Plan, notes: Notes) -> list[Plan]:
    """One plan for each run of phases, where a repeated number shows several controllers'."""
    runs: list[list[Phase]] = [[]]
    for phase in sorted(plan.phases, key=lambda phase: (len(phase.id), phase.id)):
        if phase.number in {each.number for each in runs[-1]}:
            runs.append([])
        runs[-1].append(phase)
    if len(runs) == 1:
        return [plan]
    run_of_phase = {phase.id: index for index, run in enumerate(runs) for phase in run}
    run_of_node: defaultdict[str, int] = defaultdict(int)
    for service in plan.services:
        node = service.movement.node
        run_of_node[node] = max(run_of_node[node], run_of_phase.get(service.phase_id, 0))

    parts = []
    for index, run in enumerate(runs):
        nodes = [node for node, own in run_of_node.items() if own == index]
        services = [service for service in plan.services if service.movement.node in nodes]
        controller = nodes[0] if index and nodes else plan.controller
        parts.append(replace(plan, controller=controller, phases=run, services=services))
        if index:
            fate = f"taken to be node {controller}'s own" if nodes else "left out"
            notes.add(
                "problem",
                f"{plan.title} contradicts itself: phase {run[0].number} is given twice. "
                f"The later phases {', '.join(phase.number for phase in run)} are {fate}",
            )
    return parts
