"""Which turns give way to which."""

from collections.abc import Mapping

from trm_stochastic.network.lanes import GiveWay
from trm_stochastic.network.layout import Layout
from trm_stochastic.scenario.junction import Junction, Movement
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.scenario.turn import Turn

# For each turn of a signal and each phase in which it is green, whether it has the right of way.
Rights = Mapping[Movement, Mapping[int, bool]]
# So many vehicles that have waited for a gap can go as their green ends.
MOST_TO_CLEAR = 2


def give_ways(scenario: Scenario, layout: Layout) -> list[GiveWay]:
    signals = {signal.junction: signal for signal in scenario.signals}
    found = []
    for junction in scenario.junctions:
        signal = signals.get(junction.name)
        rights = {} if signal is None else signal.rights_at(junction)
        ways = junction.movements
        stated = junction.turns or [Turn(from_=way.from_, to=way.to) for way in ways]
        turns = dict(zip(ways, stated, strict=True))
        for way, turn in turns.items():
            in_the_way = {}
            for major in _majors(junction, way, turn, rights):
                # A vehicle that joins a stream of several lanes needs a gap in its own lane only.
                joined = _lanes(turn, layout) / _lanes(turns[major], layout)
                in_the_way[layout.turns[major]] = min(joined, 1.0) if major.to == way.to else 1.0
            if in_the_way:
                pause = turn.critical_gap - turn.follow_up / 2
                found.append(GiveWay(layout.turns[way], pause, turn.follow_up, in_the_way))
    return found


def _majors(junction: Junction, way: Movement, turn: Turn, rights: Rights) -> list[Movement]:
    permitted = [phase for phase, has_right in rights.get(way, {}).items() if not has_right]
    if way in rights and not permitted:
        return []
    return junction.majors_of(turn) or [
        other
        for other, own in rights.items()
        if other.from_ != way.from_ and any(own.get(phase) for phase in permitted)
    ]


def _lanes(turn: Turn, layout: Layout) -> int:
    behind = turn.lane_count or (1 if turn.pocket else layout.roads[turn.from_].lanes)
    return min(behind, layout.roads[turn.to].lanes)
