"""Say which turns give way to which, at signs and at signals, and what gaps they need."""

from collections.abc import Mapping

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.bearings import Crossings
from trm_stochastic.convert.streets.graph import (
    Control,
    Exits,
    Node,
    Right,
    Signal,
    Turn,
    label,
    turns_by_node,
)
from trm_stochastic.convert.streets.turn_rules import Facts, Gaps, Rules

# For a turn to the near side, straight on, and across the oncoming traffic.
_NEAR, _STRAIGHT, _FAR = range(3)
_AT_A_STOP = (Gaps(6.2, 3.3), Gaps(6.5, 4.0), Gaps(7.1, 3.5))
_AT_A_YIELD = (Gaps(5.0, 2.6), Gaps(6.0, 3.0), Gaps(6.5, 3.2))
_OFF_A_MAIN_ROAD = Gaps(4.1, 2.2)
_ON_GREEN = Gaps(4.5, 2.5)
_AT_A_MERGE = Gaps(3.0, 2.0)
# With all giving way to all, this leaves some 900 veh/h to one approach, and 500 to each of four.
_AT_AN_ALL_WAY_STOP = Gaps(4.1, 3.9)


def settle_right_of_way(
    nodes: Mapping[str, Node],
    exits: Exits,
    facts: Facts,
    signals: Mapping[str, Signal],
    drives_on_left: bool,
    rules: Rules,
    notes: Notes,
) -> None:
    """Fill in `rules`. In the signals, no right stays unstated."""
    for name, turns in turns_by_node(exits).items():
        controls = [facts[turn].control for turn in turns]
        if name not in signals and not any(control.is_sign for control in controls):
            continue
        junction = _Junction(turns, facts, drives_on_left, rules)
        if name in signals:
            junction.settle_signal(signals[name], notes)
        else:
            is_marked = any(control.is_signal for control in [nodes[name].control, *controls])
            junction.settle_signs(has_main_road=not is_marked)
        if not junction.crossings.is_drawn:
            notes.add("assumed", "at nodes without coordinates, all paths cross", name)
    if any(rule.gives_way_to for rule in rules.values()):
        side = "left" if drives_on_left else "right"
        text = f"traffic drives on the {side} (--drive-on), and accepts the usual gaps"
        notes.add("assumed", text)
    notes.add("assumed", "nobody gives way at a node that has neither a sign nor a signal")


class _Junction:
    def __init__(self, turns: list[Turn], facts: Facts, drives_on_left: bool, rules: Rules) -> None:
        self._turns, self._facts, self._rules = turns, facts, rules
        self.crossings = Crossings(turns, drives_on_left)
        near, far = ("left", "right") if drives_on_left else ("right", "left")
        reaches: dict[str | None, int] = {near: _NEAR, far: _FAR, "back": _FAR}
        self._reach = {turn: reaches.get(facts[turn].side, _STRAIGHT) for turn in turns}

    def settle_signs(self, has_main_road: bool) -> None:
        ranks = {}
        for turn, reach in self._reach.items():
            if self._facts[turn].control.is_sign:
                ranks[turn] = 2 + reach
            else:
                ranks[turn] = int(has_main_road and reach == _FAR)
        for turn in self._turns:
            if self._facts[turn].control is Control.ALL_WAY_STOP:
                self._stand_at_sign(turn, self._in_the_way(turn, self._turns))
            elif self._facts[turn].control.is_sign:
                self._stand_at_sign(turn, self._majors(turn, ranks))
            else:
                self._give_way(turn, self._majors(turn, ranks), _OFF_A_MAIN_ROAD)

    def settle_signal(self, signal: Signal, notes: Notes) -> None:
        guessed = {}
        for stage in signal.stages:
            ranks = {turn: self._rank_in_stage(turn, right) for turn, right in stage.turns.items()}
            for turn, right in stage.turns.items():
                majors = self._majors(turn, ranks)
                if right is Right.ON_RED:
                    self._give_way(turn, majors, _AT_A_STOP[_NEAR])
                    continue
                self._give_way(turn, majors, _ON_GREEN)
                stage.turns[turn] = Right.PERMITTED if majors else Right.PROTECTED
                if majors and right is Right.UNSTATED:
                    guessed[turn] = label(turn)
        text = "turns without a stated protection give way to oncoming traffic that is green"
        notes.add_each("assumed", text, guessed.values())

        stopped = list(signal.green_shares())
        for turn in self._turns:
            if turn not in stopped and self._facts[turn].control is not Control.NONE:
                self._stand_at_sign(turn, self._in_the_way(turn, stopped))

    def _rank_in_stage(self, turn: Turn, right: Right) -> int:
        if right is Right.ON_RED:
            return 3
        if right is not Right.PROTECTED and self._reach[turn] == _FAR:
            return 2
        return int(right is Right.PERMITTED)

    def _stand_at_sign(self, turn: Turn, majors: list[Turn]) -> None:
        control, reach = self._facts[turn].control, self._reach[turn]
        must_stop = control.is_sign and control is not Control.YIELD
        if control is Control.ALL_WAY_STOP:
            gaps = _AT_AN_ALL_WAY_STOP
        elif must_stop:
            gaps = _AT_A_STOP[reach]
        elif reach == _STRAIGHT and all(major[1] is turn[1] for major in majors):
            gaps = _AT_A_MERGE
        else:
            gaps = _AT_A_YIELD[reach]
        self._give_way(turn, majors, gaps)
        if must_stop:  # even with nobody to wait for
            rule = self._rules[turn]
            rule.capacity = min(rule.capacity or turn[0].capacity, 1 / gaps.follow_up)

    def _give_way(self, turn: Turn, majors: list[Turn], gaps: Gaps) -> None:
        if majors:
            rule = self._rules[turn]
            rule.gives_way_to = list(dict.fromkeys(rule.gives_way_to + majors))
            rule.gaps = max(gaps, rule.gaps or gaps)

    def _majors(self, turn: Turn, ranks: Mapping[Turn, int]) -> list[Turn]:
        return self._in_the_way(turn, [other for other in ranks if ranks[other] < ranks[turn]])

    def _in_the_way(self, turn: Turn, others: list[Turn]) -> list[Turn]:
        return [other for other in others if other[0] is not turn[0] and self._meet(turn, other)]

    def _meet(self, one: Turn, other: Turn) -> bool:
        if one[1] is not other[1]:
            return self.crossings.cross(one, other)
        lanes, other_lanes = self._facts[one].lanes_ahead, self._facts[other].lanes_ahead
        # Only traffic that merges side by side can count on a lane of its own.
        is_side_by_side = _FAR not in (self._reach[one], self._reach[other])
        return not (is_side_by_side and lanes and other_lanes and lanes.isdisjoint(other_lanes))
