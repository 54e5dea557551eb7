"""Read the signal programs, and choose the one that runs."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from trm_stochastic.common.errors import InputError, shown, suggest
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.sumo.dual_ring import ring_steps
from trm_stochastic.convert.sumo.steps import Step, read_step
from trm_stochastic.convert.sumo.xml_file import Element

_ACTUATED = ("actuated", "delay_based", "NEMA")
_OFF = "off"
_USUAL_MAX_GAP = 3.0


@dataclass
class Program:
    element: Element
    steps: list[Step]
    offset: float  # from the start of the run
    gap: float | None  # that ends a green, if it is actuated

    @property
    def name(self) -> str:
        return self.element.get("id")


def running_programs(
    elements: Iterable[Element], begin: float, end: float, plan: str | None, notes: Notes
) -> dict[str, Program]:
    """By signal. One that is switched off is not among them."""
    by_tag = defaultdict(list)
    for element in elements:
        by_tag[element.tag].append(element)
    programs = _loaded(by_tag["tlLogic"])
    names = [name for own in programs.values() for name in own]
    if plan is not None and plan not in (*names, _OFF):
        raise InputError(f"plan: no signal has a program {shown(plan)}; {suggest(plan, names)}")
    scheduled = _scheduled(by_tag["WAUT"], by_tag["wautJunction"], begin, end, notes)
    running = {}
    for signal, own in programs.items():
        name = plan if plan in (*own, _OFF) else scheduled.get(signal, list(own)[-1])
        if name not in (*own, _OFF):
            raise list(own.values())[-1].fault(f"its WAUT asks for the program {shown(name)}")
        if len(own) > 1 and name != plan:
            text = "of several programs, the one runs that SUMO would start with (--plan)"
            notes.add("assumed", text, f"{signal}: {name}")
        if name != _OFF and own[name].get("type") != _OFF:
            running[signal] = _program(own[name], begin, notes)
    return running


def _loaded(elements: list[Element]) -> dict[str, dict[str, Element]]:
    programs: defaultdict[str, dict[str, Element]] = defaultdict(dict)
    for element in elements:
        own, name = programs[element.text("id")], element.get("programID", "0")
        if element.all("phase") or name == _OFF:
            own.pop(name, None)
            own[name] = element
        elif name in own:  # it only changes the offset or the parameters
            own[name].attributes["offset"] = element.get("offset", own[name].get("offset", "0"))
            own[name].children += element.children
        else:
            raise element.fault("it has no phase")
    return programs


def _scheduled(
    schedules: list[Element], members: list[Element], begin: float, end: float, notes: Notes
) -> dict[str, str]:
    """The program that a WAUT gives each of its signals at the start."""
    at_start = {}
    for schedule in schedules:
        name, period = schedule.text("id"), schedule.seconds("period", 0.0)
        now = begin - schedule.seconds("refTime", 0.0)
        now = now % period if period > 0 else now
        switches = sorted((s.seconds("time"), s.text("to")) for s in schedule.all("wautSwitch"))
        past = [program for time, program in switches if time <= now]
        at_start[name] = past[-1] if past else schedule.text("startProg")
        if any(0 < time + lap - now < end - begin for time, _ in switches for lap in (0, period)):
            text = "changes of program during the run; import each period by --begin and --end"
            notes.add("dropped", text, name)
    for member in members:
        if member.text("wautID") not in at_start:
            raise member.fault(f"no WAUT is named {shown(member.get('wautID'))}")
    return {member.text("junctionID"): at_start[member.get("wautID")] for member in members}


def _program(element: Element, begin: float, notes: Notes) -> Program:
    kind, name = element.get("type", "static"), element.get("id")
    phases = _in_cycle(element.all("phase"))
    steps = ring_steps(element) if kind == "NEMA" else [*map(read_step, phases)]
    if kind == "NEMA":
        text = "the two rings of a NEMA program switch together, and keep no cycle"
        notes.add("changed", text, name)
    offset = 0.0 if element.get("offset") == "begin" else element.seconds("offset", 0.0) - begin
    gap = None
    if kind in _ACTUATED and any(step.shortest < step.longest for step in steps):
        stated = [each for each in element.all("param") if each.get("key") == "max-gap"]
        gap = stated[-1].number("value", positive=True) if stated else _USUAL_MAX_GAP
    elif kind not in ("static", *_ACTUATED):
        notes.add(
            "changed", f"programs of the type {kind} show their phases in a fixed cycle", name
        )
    if element.all("condition") or any(len(each.get("next").split()) > 1 for each in phases):
        notes.add("dropped", "a program's own rules for switching", name)
    return Program(element, steps, offset, gap)


def _in_cycle(phases: list[Element]) -> list[Element]:
    """A phase may name the next one, and so leave others out."""
    order: dict[int, None] = {}
    index = 0
    while index not in order:
        order[index] = None
        named = phases[index].get("next").split()
        if len(named) != 1:
            index = (index + 1) % len(phases)
        elif named[0].isdecimal() and int(named[0]) < len(phases):
            index = int(named[0])
        else:
            raise phases[index].fault(f"next: the program has no phase {shown(named[0])}")
    visited = list(order)
    return [phases[each] for each in visited[visited.index(index) :]]
