"""Choose a plan for each controller, and find when each turn is green."""

from collections import defaultdict
from itertools import pairwise

from trm_stochastic.common.errors import InputError, shown, suggest
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.movements import Movement
from trm_stochastic.convert.gmns.signal_tables import Plan, Service, read_plans, untangled
from trm_stochastic.convert.gmns.timing import Timing, timing_of
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Exits, Link, Signal, Turn, label

_NOT_SIGNALLED = ("yield", "no_control", "stop")


def read_signals(
    folder: Folder,
    streets: Streets,
    exits: Exits,
    movements: list[Movement],
    wanted: str | None,
    notes: Notes,
) -> dict[str, Signal]:
    turns_at: defaultdict[str, list[Turn]] = defaultdict(list)
    for link, following in exits.items():
        turns_at[link.end] += [(link, after) for after in following]
    free = {m.turn for m in movements if m.turn and m.control in _NOT_SIGNALLED}
    signals: dict[str, Signal] = {}
    plans = _chosen(read_plans(folder, movements, notes), wanted, folder, notes)
    for plan in (part for each in plans for part in untangled(each, notes)):
        services = defaultdict(list)
        for service in plan.services:
            if service.movement.turn and turns_at[service.movement.node]:
                services[service.movement.node].append(service)
        if not services:
            notes.add("dropped", "signal plans that serve no motor movement", plan.title)
            continue
        timing = timing_of(plan, notes)
        if timing is None:
            continue
        for node, own in services.items():
            if node in signals:
                text = f"{signals[node].title} and {plan.title} both run node {node}"
                notes.add("problem", f"{text}. The first is used")
                continue
            phases = _phases_of_turns(plan, own, timing, notes)
            _add_unserved(phases, turns_at[node], free, notes)
            signals[node] = Signal(plan.title, timing.offset, _stages(phases, timing))
    if signals:
        text = "a clearance is all red, a permitted turn does not yield, and none turns on red"
        notes.add("assumed", f"at signals, {text}")
    marked = (name for name, node in streets.nodes.items() if node.has_signal and turns_at[name])
    text = "no signal at nodes that are marked as one but have no usable timing"
    notes.add_each("assumed", text, (name for name in marked if name not in signals))
    return signals


def _chosen(plans: list[Plan], wanted: str | None, folder: Folder, notes: Notes) -> list[Plan]:
    """For each controller the wanted plan, or else the first with a cycle length."""
    ids = dict.fromkeys(plan.id for plan in plans)
    if wanted is not None and wanted not in ids:
        cause = f"no timing plan has the id {shown(wanted)}; {suggest(wanted, ids)}"
        raise InputError(f"{folder.path}: --plan: {cause}")
    rivals = defaultdict(list)
    for plan in plans:
        rivals[plan.controller or frozenset(s.movement.node for s in plan.services)].append(plan)
    chosen = []
    for own in rivals.values():
        best = max(own, key=lambda plan: (plan.id == wanted, bool(plan.services), bool(plan.cycle)))
        chosen.append(best)
        others = (plan.title for plan in own if plan is not best)
        notes.add_each("dropped", "signal plans for other times of day (--plan)", others)
    return chosen


def _phases_of_turns(
    plan: Plan, services: list[Service], timing: Timing, notes: Notes
) -> dict[Turn, set[str]]:
    on_green = {service.movement.turn for service in services if not service.is_on_red}
    phases = defaultdict(set)
    for service in services:
        turn = service.movement.turn
        if turn is None or (service.is_on_red and turn in on_green):
            continue
        if service.number in timing.greens:
            phases[turn].add(service.number)
        else:
            text = f"{plan.title} contradicts itself: phase {service.number} has turns but no green"
            notes.add("problem", text, label(turn))
    return dict(phases)


def _add_unserved(
    phases: dict[Turn, set[str]], turns: list[Turn], free: set[Turn], notes: Notes
) -> None:
    of_approach: defaultdict[Link, set[str]] = defaultdict(set)
    for (approach, _), numbers in phases.items():
        of_approach[approach] |= numbers
    for turn in (turn for turn in turns if turn not in phases):
        if turn not in free and of_approach[turn[0]]:
            phases[turn] = of_approach[turn[0]]
            notes.add("assumed", "turns without a phase are green with their approach", label(turn))
        else:
            notes.add("assumed", "turns without a phase are never stopped", label(turn))


def _stages(phases: dict[Turn, set[str]], timing: Timing) -> list[tuple[list[Turn], float]]:
    greens = {number: [round(at, 1) for at in span] for number, span in timing.greens.items()}
    cuts = sorted({0.0, round(timing.cycle, 1), *(at for span in greens.values() for at in span)})
    stages: list[tuple[list[Turn], float]] = []
    for start, end in pairwise(cuts):
        running = {number for number, (on, off) in greens.items() if on <= start < off}
        turns = [turn for turn, numbers in phases.items() if numbers & running]
        earlier = stages.pop()[1] if stages and stages[-1][0] == turns else 0.0
        stages.append((turns, earlier + end - start))
    return stages
