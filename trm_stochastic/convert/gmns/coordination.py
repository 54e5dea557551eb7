"""The offsets of the signals, from the plans and the coordination table."""

import re
from collections import defaultdict
from collections.abc import Collection

from trm_stochastic.common.errors import shown
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.plans import Coordination, Plan
from trm_stochastic.convert.gmns.timing import Timing
from trm_stochastic.convert.notes import Notes

_GREEN_BEGINS = re.compile(r"|(begin|beginning|start)(of)?green|greenstart|endofred")
_GREEN_ENDS = re.compile(r"(begin|beginning|start)(of)?(yellow|amber)|endofgreen|greenend")
_RED_BEGINS = re.compile(r"(begin|beginning|start)(of)?red|endof(yellow|amber)")


class Offsets:
    """It remembers which rows of the table it has used."""

    def __init__(self, folder: Folder, plans: list[Plan], notes: Notes) -> None:
        self._notes, self._plans = notes, plans
        self._rows: defaultdict[str, dict[str, Coordination]] = defaultdict(dict)
        self._used: set[tuple[str, str]] = set()
        self._controllers: defaultdict[str, set[str]] = defaultdict(set)
        for plan in plans:
            self._controllers[plan.id].add(plan.controller)
        rows = folder.optional("coordination")
        if rows is None:
            return
        for name, controller, phase, master, reference, offset in zip(
            *map(rows.ids, ("timing_plan_id", "controller_id", "coord_phase", "coord_contr_id")),
            rows.words("coord_ref_to"),
            rows.numbers("offset"),
            strict=True,
        ):
            if offset is not None:
                self._rows[name][controller] = Coordination(offset, phase, reference, master)

    def start_of_cycle(self, plan: Plan, node: str, timing: Timing, running: list[Plan]) -> float:
        """When the cycle begins at this node, given when its coordinated phase does."""
        stated = self._stated(plan, node)
        if stated is None:
            return 0.0
        offset = stated.offset + self._of_masters(stated, plan, running)
        return (offset - self._time_in_cycle(stated, plan, timing)) % timing.cycle

    def _stated(self, plan: Plan, node: str) -> Coordination | None:
        rows, names = self._rows[plan.id], [plan.controller, ""]
        # A second controller may share the plan. It is found if controllers have their nodes' ids.
        go_by_node = plan.controller in {"", *(each.movement.node for each in plan.services)}
        if go_by_node and node in rows and node not in self._controllers[plan.id]:
            names.insert(0, node)
            text = "a second controller of a plan runs the node that has its id"
            self._notes.add("assumed", text, node)
        if not plan.controller and len(rows) == 1:
            names += rows
        name = next((name for name in names if name in rows), None)
        if name is None:
            return plan.coordination
        self._used.add((plan.id, name))
        return rows[name]

    def _of_masters(self, stated: Coordination, plan: Plan, running: list[Plan]) -> float:
        """A master that follows another one passes its own offset on."""
        total, seen = 0.0, {plan.controller}
        while stated.master and stated.master not in seen:
            name = stated.master
            seen.add(name)
            ids = [plan.id, *(each.id for each in running if each.controller == name)]
            found = [self._rows[each][name] for each in ids if name in self._rows[each]]
            if not found or found[0].master in ("", name):
                break
            stated = found[0]
            total += stated.offset
        return total

    def _time_in_cycle(self, stated: Coordination, plan: Plan, timing: Timing) -> float:
        number = stated.phase
        if number not in timing.greens and len(number) == 3:
            number = number[:-2]  # Synchro writes 206 for phases 2 and 6.
        if number not in timing.greens:
            text = "the offset is that of the first phase, for want of another"
            self._notes.add("assumed", text, plan.title)
            number = min(timing.greens, key=timing.greens.__getitem__)
        start, end = timing.greens[number]
        word = re.sub(r"[\s_-]+", "", stated.reference)
        if _GREEN_ENDS.fullmatch(word):
            return end
        if _RED_BEGINS.fullmatch(word):
            clearances = (phase.clearance or 0 for phase in plan.phases if phase.number == number)
            return end + next(clearances, 0)
        if not _GREEN_BEGINS.fullmatch(word):
            text = f"the coord_ref_to {shown(stated.reference)} is unknown and is not used"
            self._notes.add("problem", f"{text}; the offset is to the start of green", plan.title)
        return start

    def note_unused(self, running: Collection[Plan]) -> None:
        """Those of the plans for other times go with their plans, which are listed."""
        resting = {(plan.id, plan.controller) for plan in set(self._plans) - set(running)}
        accounted = self._used | resting
        running_ids = {plan.id for plan in running}
        for name, rows in self._rows.items():
            if name in self._controllers and name not in running_ids:
                continue
            for controller, stated in rows.items():
                if (name, controller) not in accounted:
                    item = f"{stated.offset:g} s for controller {controller or '?'} in plan {name}"
                    self._notes.add("dropped", "offsets that are not used by any signal", item)
