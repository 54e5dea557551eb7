"""Give each turn of an approach its lanes or its pocket, and its capacity."""

from collections import Counter
from collections.abc import Iterator, Mapping

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.bearings import turning_angle
from trm_stochastic.convert.streets.graph import Exits, Link, Right, Signal, Turn, label
from trm_stochastic.convert.streets.turn_rules import Facts, Pockets, Rules

USUAL_POCKET = 50.0
_LEAST_WRITTEN = 0.01  # a scenario has two decimals

LanesOfTurns = dict[Turn, set[int]]


def settle_lanes(
    exits: Exits,
    facts: Facts,
    pockets: Pockets,
    signals: Mapping[str, Signal],
    rules: Rules,
    notes: Notes,
) -> None:
    """Fill in `rules`."""
    for link, following in exits.items():
        turns = [(link, after) for after in following]
        approach = _Approach(link, turns, facts, pockets.get(link, {}), rules, notes)
        if link.end in signals:
            approach.add_pockets_for_own_phases(signals[link.end])
        approach.settle()


class _Approach:
    def __init__(
        self,
        link: Link,
        turns: list[Turn],
        facts: Facts,
        pockets: Mapping[int, float | None],
        rules: Rules,
        notes: Notes,
    ) -> None:
        self._link, self._facts, self._rules, self._notes = link, facts, rules, notes
        self._pockets, self._own = dict(pockets), set(range(1, link.lanes + 1))
        self._lanes: LanesOfTurns = {turn: set(facts[turn].lanes) for turn in turns}
        self._hand_out_pockets()

    def _hand_out_pockets(self) -> None:
        """A pocket that no turn names goes to the sharpest turn to its side."""
        named = set[int]().union(*self._lanes.values())
        for side in ("left", "right"):
            free = {lane for lane in self._pockets.keys() - named if (lane < 1) == (side == "left")}
            if free and not self._hand_out(free, side):
                self._notes.add("dropped", "pockets that no open turn uses", self._link.name)

    def _hand_out(self, free: set[int], side: str) -> bool:
        # The tables may give one pocket two numbers.
        unknown = set[int]().union(*self._lanes.values()) - self._own - self._pockets.keys()
        unknown = {lane for lane in unknown if (lane < 1) == (side == "left")}
        if unknown:
            self._pockets |= dict.fromkeys(unknown, self._pockets[min(free)])
            return True
        takers = [turn for turn in self._without_lanes() if self._facts[turn].side == side]
        if takers:
            sign = 1 if side == "left" else -1
            self._lanes[max(takers, key=lambda turn: sign * (turning_angle(turn) or 0))] = free
        return bool(takers)

    def _without_lanes(self) -> list[Turn]:
        return [turn for turn, lanes in self._lanes.items() if not lanes]

    def add_pockets_for_own_phases(self, signal: Signal) -> None:
        """In one queue, turns that are never green together would block each other for good."""
        unstated = self._without_lanes()
        counts = [self._facts[turn].lane_count or 0 for turn in unstated]
        if all(counts) and sum(counts) == self._link.lanes:
            return
        greens = {turn: _green_stages(signal, turn) for turn in unstated}
        stopped = [turn for turn in unstated if greens[turn]]
        stopped.sort(key=lambda t: (self._facts[t].side != "straight", -len(greens[t])))
        together = set(range(len(signal.stages)))
        for number, turn in enumerate(stopped):
            if together & greens[turn]:
                together &= greens[turn]
                continue
            first = 100 * (number + 1)  # lane numbers that no other turn has
            self._lanes[turn] = set(range(first, first + (self._facts[turn].lane_count or 1)))
            text = "a turn without stated lanes has a pocket if it has a phase of its own"
            self._notes.add("assumed", text, label(turn))

    def settle(self) -> None:
        in_lanes = {}
        users = Counter(lane for lanes in self._lanes.values() for lane in lanes)
        for turn, lanes in self._lanes.items():
            added, is_shared = lanes - self._own, any(users[lane] > 1 for lane in lanes)
            if added and (added == lanes or not (is_shared or self._without_lanes())):
                self._give_pocket(turn, lanes, is_shared)
                continue
            in_lanes[turn] = lanes & self._own
            if added:
                text = "added lanes of turns that also use a shared lane"
                self._notes.add("dropped", text, label(turn))
        if users and not self._without_lanes() and self._own - users.keys():
            text = "lanes that no open turn uses only store the queue"
            self._notes.add("assumed", text, self._link.name)
        for turn, stated in self._own_lanes(in_lanes):
            self._rules[turn].lanes = stated
        for turn in self._lanes:
            self._limit_capacity(turn)

    def _give_pocket(self, turn: Turn, lanes: set[int], is_shared: bool) -> None:
        lengths = [length for length in map(self._pockets.get, lanes) if length]
        if not lengths:
            text = f"a pocket without a length has {USUAL_POCKET:g} m, or the length of its link"
            self._notes.add("assumed", text, label(turn))
        if is_shared:
            self._notes.add("changed", "turns that share a pocket have one each", label(turn))
        length = sum(lengths) / len(lengths) if lengths else USUAL_POCKET
        self._rules[turn].pocket = min(length, max(self._link.length, _LEAST_WRITTEN))
        self._rules[turn].lanes = len(lanes) if len(lanes) > 1 else None

    def _own_lanes(self, in_lanes: LanesOfTurns) -> Iterator[tuple[Turn, int | tuple[int, ...]]]:
        """The `lanes` of the turns that queue in the link's own lanes, where they need any."""
        if self._link.lanes == 1:
            return
        if not any(in_lanes.values()):
            for turn in in_lanes:
                count = self._facts[turn].lane_count
                if count:
                    yield turn, min(count, self._link.lanes)
            return
        spare = self._own.difference(*in_lanes.values())
        filled = {turn: lanes or spare or self._own for turn, lanes in in_lanes.items()}
        # A list of numbers must use every lane. A count leaves the others to queue in.
        are_all_used = not self._own.difference(*filled.values())
        for turn, lanes in filled.items():
            if not are_all_used:
                yield turn, len(lanes)
            elif any(each != self._own for each in filled.values()):
                yield turn, tuple(sorted(lanes))

    def _limit_capacity(self, turn: Turn) -> None:
        stated = self._facts[turn].capacity
        if stated is None:
            return
        per_lane = stated / self._rules[turn].usable_lanes(turn)
        most = min(link.capacity for link in turn)
        if per_lane < most:
            self._rules[turn].capacity = max(per_lane, _LEAST_WRITTEN / 3600)
        elif per_lane > most + 1 / 3600:
            text = "capacities of turns that lie above those of their roads"
            self._notes.add("dropped", text, label(turn))


def _green_stages(signal: Signal, turn: Turn) -> set[int]:
    rights = (stage.turns.get(turn, Right.ON_RED) for stage in signal.stages)
    return {number for number, right in enumerate(rights) if right is not Right.ON_RED}
