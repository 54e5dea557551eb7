"""Turn the chosen plans into signals: find when each turn is green, and with what right."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from trm_stochastic.convert.gmns.coordination import Offsets
from trm_stochastic.convert.gmns.plans import Plan, Service
from trm_stochastic.convert.gmns.signal_tables import untangled
from trm_stochastic.convert.gmns.timing import Timing, timing_of
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.bearings import side_of
from trm_stochastic.convert.streets.graph import (
    Control,
    Exits,
    Link,
    Node,
    Right,
    Signal,
    Stage,
    Turn,
    label,
    turns_by_node,
)
from trm_stochastic.convert.streets.turn_rules import Facts

# For each turn, its right in each phase in which it may go.
Rights = dict[Turn, dict[str, Right]]
_ANY_PHASE = "any phase"


def signals_of(
    plans: list[Plan],
    offsets: Offsets,
    nodes: Mapping[str, Node],
    exits: Exits,
    facts: Facts,
    near_side: str | None,
    notes: Notes,
) -> dict[str, Signal]:
    """`near_side` is the side on which whole vehicles drive. Without it, no turn gives way."""
    turns_at = turns_by_node(exits)
    signals: dict[str, Signal] = {}
    for plan in (part for each in plans for part in untangled(each, notes)):
        services = defaultdict(list)
        for service in plan.services:
            if service.movement.turn and service.movement.node in turns_at:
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
            own = _with_a_green(plan, own, timing, notes)
            rights = _rights_on_green(own)
            _add_unserved(rights, turns_at[node], facts, notes)
            if near_side is None:
                rights = {t: dict.fromkeys(each, Right.PROTECTED) for t, each in rights.items()}
            else:
                _add_turns_on_red(rights, own, nodes[node].control, facts, near_side)
            offset = offsets.start_of_cycle(plan, node, timing, plans)
            signals[node] = Signal(plan.title, offset, _stages(rights, timing))
    offsets.note_unused(plans)
    if signals and near_side is None:
        text = "a clearance is all red, a permitted turn does not yield, and none turns on red"
        notes.add("assumed", f"at signals, {text}")
    elif signals:
        notes.add("assumed", "at signals, a clearance begins with up to 3 s of amber")
    for name, turns in turns_at.items():
        controls = [nodes[name].control, *(facts[turn].control for turn in turns)]
        if name not in signals and any(control.is_signal for control in controls):
            text = "no signal at nodes that are marked as one but have no usable timing"
            notes.add("assumed", text, name)
    return signals


def _with_a_green(
    plan: Plan, services: list[Service], timing: Timing, notes: Notes
) -> list[Service]:
    for service in services:
        if service.number not in timing.greens and service.movement.turn:
            text = f"{plan.title} contradicts itself: phase {service.number} has turns but no green"
            notes.add("problem", text, label(service.movement.turn))
    return [service for service in services if service.number in timing.greens]


def _rights_on_green(services: list[Service]) -> Rights:
    rights: Rights = {}
    on_green = [service for service in services if service.right is not Right.ON_RED]
    served = {service.movement.approach for service in on_green}
    # A turn on red goes with its approach. If that has no green, these phases are all it has.
    alone = [each for each in services if each.movement.approach not in served]
    for service in on_green + alone:
        if service.movement.turn:
            own = rights.setdefault(service.movement.turn, {})
            right = Right.PERMITTED if service.right is Right.ON_RED else service.right
            own[service.number] = _strongest([right, own.get(service.number, right)])
    for service in services:
        turn = service.movement.turn
        if turn and turn not in rights:
            rights[turn] = dict.fromkeys(_phases_beside(turn, rights, services), Right.UNSTATED)
    return rights


def _phases_beside(turn: Turn, rights: Rights, services: list[Service]) -> set[str]:
    """Those of its approach. Some tables name the one that they mean in the row of the turn."""
    of_approach = {number for other, own in rights.items() if other[0] is turn[0] for number in own}
    named = {service.number for service in services if service.movement.turn == turn}
    return named & of_approach or of_approach


def _add_unserved(rights: Rights, turns: list[Turn], facts: Facts, notes: Notes) -> None:
    of_approach: defaultdict[Link, set[str]] = defaultdict(set)
    for (approach, _), own in rights.items():
        of_approach[approach] |= own.keys()
    for turn in (turn for turn in turns if turn not in rights):
        control = facts[turn].control
        if control.is_sign or control is Control.NONE:
            notes.add("assumed", "turns without a phase are never stopped", label(turn))
        elif of_approach[turn[0]]:
            rights[turn] = dict.fromkeys(of_approach[turn[0]], Right.UNSTATED)
            notes.add("assumed", "turns without a phase are green with their approach", label(turn))
        else:
            text = "approaches without a phase are never stopped by their signal"
            notes.add("problem", text, label(turn))


def _add_turns_on_red(
    rights: Rights, services: list[Service], of_node: Control, facts: Facts, near_side: str
) -> None:
    named = defaultdict(set)
    for service in services:
        if service.right is Right.ON_RED:
            named[service.movement.turn].add(service.number)
    for turn, own in rights.items():
        is_marked = Control.TURN_ON_RED in (of_node, facts[turn].control)
        is_near = (facts[turn].side or side_of(turn)) == near_side
        if named[turn] - own.keys():
            own |= dict.fromkeys(named[turn] - own.keys(), Right.ON_RED)
        elif named[turn] or (is_marked and is_near):
            own[_ANY_PHASE] = Right.ON_RED


def _strongest(rights: Iterable[Right]) -> Right:
    return min(rights, key=lambda right: right.value)


def _stages(rights: Rights, timing: Timing) -> list[Stage]:
    cycle = round(timing.cycle, 1)
    greens = {number: [round(at, 1) for at in span] for number, span in timing.greens.items()}
    cuts = sorted({0.0, cycle, *(round(at % cycle, 1) for span in greens.values() for at in span)})
    stages: list[Stage] = []
    for start, end in pairwise(cuts):
        middle = (start + end) / 2
        # A green may run past the end of the cycle.
        running = {n for n, (on, off) in greens.items() if (middle - on) % cycle < off - on}
        running.add(_ANY_PHASE)
        turns = {
            turn: _strongest(own[number] for number in own.keys() & running)
            for turn, own in rights.items()
            if own.keys() & running
        }
        earlier = stages.pop().seconds if stages and stages[-1].turns == turns else 0.0
        stages.append(Stage(turns, earlier + end - start))
    return stages
