"""Give each junction the part of its program that concerns its turns."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from statistics import median

from trm_stochastic.common.errors import shown
from trm_stochastic.convert.notes import Notes, one_line
from trm_stochastic.convert.streets.graph import Right, Shares, Signal, Stage, Turn, label
from trm_stochastic.convert.streets.signal_text import phase_lines
from trm_stochastic.convert.streets.turn_rules import Rules
from trm_stochastic.convert.sumo.driving import TOWN_SPEED, Driver
from trm_stochastic.convert.sumo.phases import Span, cycle_of
from trm_stochastic.convert.sumo.programs import Program
from trm_stochastic.convert.sumo.roads import Roads
from trm_stochastic.convert.sumo.steps import AMBER, GREEN, PROTECTED, YIELDING, strongest
from trm_stochastic.convert.sumo.turns import OFF, slow_to_look
from trm_stochastic.convert.toml_text import amount, quoted


class Signals:
    """This settles who gives way at the signals, and joins the junctions that switch as one."""

    def __init__(
        self,
        programs: Mapping[str, Program],
        roads: Roads,
        rules: Rules,
        driver: Driver,
        notes: Notes,
    ) -> None:
        self._roads, self._rules, self._notes = roads, rules, notes
        self._programs: dict[str, Program] = {}  # by junction
        self._states: dict[Turn, str] = {}  # a letter for each step
        self._turns: defaultdict[str, list[Turn]] = defaultdict(list)  # by junction
        self._join_actuated(programs)
        for turn, connections in roads.connections.items():
            signal = connections[0].signal
            if signal in programs and all(each.signal == signal for each in connections):
                self._add(turn, programs[signal])
            elif signal:
                self._leave_dark(turn)
        self.closed = [turn for turn in self._states if not self._steps_in(turn, GREEN)]
        notes.add_each("problem", "turns that are never green are closed", map(label, self.closed))
        for turn in self._states:
            self._keep_majors_met(turn)
            if self._seconds_in(turn, YIELDING) > self._seconds_in(turn, PROTECTED):
                slow_to_look(roads.connections[turn], driver, rules[turn])
        limit = median([roads.limits[link] for link, _ in self._states] or [TOWN_SPEED])
        self.start_up, self.amber_used = driver.start_up(limit), driver.amber_used(limit)

    def _join_actuated(self, programs: Mapping[str, Program]) -> None:
        """A controller has one junction, so those of an actuated program become one."""
        nodes_of: defaultdict[str, dict[str, None]] = defaultdict(dict)
        for turn, connections in self._roads.connections.items():
            nodes_of[connections[0].signal][turn[0].end] = None
        joined: dict[str, str] = {}
        for signal, nodes in nodes_of.items():
            if len(nodes) > 1 and signal in programs and programs[signal].gap is not None:
                first, known = next(iter(nodes)), self._roads.nodes
                centre = sum(known[node].point or 0j for node in nodes) / len(nodes)
                known[first] = replace(known[first], point=centre)
                joined |= dict.fromkeys(nodes, first)
                text = "the junctions of one actuated program are one, under the first name"
                self._notes.add("changed", text, " + ".join(nodes))
        for link in self._roads.exits:
            link.start, link.end = (joined.get(node, node) for node in (link.start, link.end))

    def _add(self, turn: Turn, program: Program) -> None:
        node = turn[0].end
        other = self._programs.setdefault(node, program)
        if other is not program:
            cause = f"junction {shown(node)} also has the signal {shown(other.name)}"
            raise program.element.fault(f"{cause}; join the two in netedit")
        indices = [each.signal_index for each in self._roads.connections[turn]]
        if not all(0 <= n < len(step.state) for n in indices for step in program.steps):
            raise program.element.fault(f"a state has no letter for link {max(indices, key=abs)}")
        shown_to_lanes = [{step.state[index] for index in indices} for step in program.steps]
        self._states[turn] = "".join(map(strongest, shown_to_lanes))
        self._turns[node].append(turn)
        if any(own & {*GREEN} and own - {*GREEN} for own in shown_to_lanes):
            self._notes.add("changed", "a turn is green while any of its lanes is", label(turn))
        if "s" in self._states[turn]:
            text = "a turn on red gives way, but need not stop first"
            self._notes.add("changed", text, label(turn))

    def _leave_dark(self, turn: Turn) -> None:
        if all(each.state in (OFF, "M") for each in self._roads.connections[turn]):
            self._rules[turn].gives_way_to = []
        text = "signals that are off or have no program, as at a railway, stop nobody"
        self._notes.add("assumed", text, label(turn))

    def _steps_in(self, turn: Turn, letters: str) -> set[int]:
        return {step for step, letter in enumerate(self._states[turn]) if letter in letters}

    def _seconds_in(self, turn: Turn, letters: str) -> float:
        steps = self._programs[turn[0].end].steps
        return sum(steps[number].seconds for number in self._steps_in(turn, letters))

    def _keep_majors_met(self, turn: Turn) -> None:
        """Those that may go at some time at which this turn has to give way."""
        rule, waits = self._rules[turn], self._steps_in(turn, YIELDING)
        rule.gives_way_to = [
            major
            for major in (rule.gives_way_to if waits else ())
            if major not in self._states or waits & self._steps_in(major, GREEN)
        ]

    def _spans(self, node: str, turns: list[Turn]) -> list[Span]:
        spans = []
        for number, step in enumerate(self._programs[node].steps):
            letters = {turn: self._states[turn][number] for turn in turns}
            rights = {
                turn: Right.PERMITTED
                if letter not in PROTECTED and self._rules[turn].gives_way_to
                else Right.PROTECTED
                for turn, letter in letters.items()
                if letter in GREEN
            }
            amber = step.seconds * any(letter in AMBER for letter in letters.values())
            spans.append(Span(rights, step.seconds, amber, step.shortest, step.longest))
        return spans

    def as_stages(self) -> dict[str, Signal]:
        """By junction, for estimates of capacity."""
        return {
            node: Signal(node, 0.0, [Stage(s.rights, s.seconds) for s in self._spans(node, turns)])
            for node, turns in self._turns.items()
        }

    def lines(self, node: str, shares: Shares, notes: Notes) -> Iterator[str]:
        """`shares` holds the turns that the junction is written with."""
        turns = [turn for turn in self._turns.get(node, ()) if turn[0] in shares]
        for link, after in (turn for turn in turns if turn in self.closed):
            yield from ("\n[[restriction]]", f"name = {quoted(f'red {label((link, after))}')}")
            yield from (f"road = {quoted(link.name)}", f"toward = {quoted(after.name)}")
            yield "factor = 0"
        if not turns:
            return
        program = self._programs[node]
        cycle = cycle_of(self._spans(node, turns), program.gap is not None, self.amber_used)
        if cycle is None:
            notes.add("dropped", "signals that always show cars the same", node)
            return
        if cycle.has_amber_as_green:
            text = "an amber in which another turn starts is green for as long as drivers use it"
            notes.add("changed", text, node)
        title = one_line(f"signal {program.name}, program {program.element.get('programID', '0')}")
        offset = (program.offset + cycle.start) % sum(step.seconds for step in program.steps)
        yield from ("\n[[signal]]", f"junction = {quoted(node)}  # {title}")
        yield from (f"offset = {amount(offset, 's', 3)}", f"amber = {amount(cycle.amber, 's', 3)}")
        yielding = [turn for turn in turns if any(m[0] in shares for m in self._majors(turn))]
        yield from phase_lines(cycle.phases, shares, yielding, decimals=3)
        if program.gap is not None:
            text = "actuated signals time gaps at the stop line, and skip a phase that nobody calls"
            notes.add("changed", text, node)
            yield from ("\n[[controller]]", 'kind = "actuated"', f"signal = {quoted(node)}")
            yield f"gap = {amount(program.gap, 's')}"

    def _majors(self, turn: Turn) -> list[Turn]:
        return self._rules[turn].gives_way_to
