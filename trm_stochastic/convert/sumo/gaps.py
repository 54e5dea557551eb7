"""The gaps that the turns need which give way."""

from collections.abc import Mapping
from itertools import product
from statistics import fmean

from trm_stochastic.convert.streets.graph import Turn
from trm_stochastic.convert.streets.turn_rules import Gaps, Rules
from trm_stochastic.convert.sumo.driving import Driver
from trm_stochastic.convert.sumo.roads import Roads
from trm_stochastic.convert.sumo.turns import ALL_WAY_STOP, looking_speed

_WAY_ACROSS = 10.0  # in a network without lanes inside its junctions


def settle_gaps(roads: Roads, rules: Rules, driver: Driver, flows: Mapping[Turn, float]) -> None:
    """A turn has one critical gap, so those of its major streams are weighted by their traffic."""
    for turn, connections in roads.connections.items():
        rule = rules[turn]
        if not rule.gives_way_to:
            continue
        looking = driver.headway(looking_speed(connections, driver))
        follow_up = max(looking, 1 / (rule.capacity or turn[0].capacity))
        if connections[0].state == ALL_WAY_STOP:  # all stand, so nobody needs a gap in a stream
            pause = driver.step
        else:
            majors = rule.gives_way_to
            pauses = [_pause(turn, major, roads, driver, follow_up) for major in majors]
            parts = [_part_in_the_way(turn, major, rules) for major in majors]
            weights = [flows.get(major, 0.0) + 1 / 3600 for major in majors]
            pause = fmean(pauses, weights) / fmean(parts, weights)
        rule.gaps = Gaps(max(pause, 0.1) + follow_up / 2, follow_up)


def _pause(turn: Turn, major: Turn, roads: Roads, driver: Driver, follow_up: float) -> float:
    """For how long a vehicle of the major turn holds one of this turn, in the mean of all lanes."""
    pauses = []
    for own, other in product(roads.connections[turn], roads.connections[major]):
        gap = driver.gap_to_cross(roads.lengths.get(turn, _WAY_ACROSS), roads.limits[turn])
        if (own.to, own.to_lane) == (other.to, other.to_lane):
            gap += driver.further_gap_to_join(roads.limits[major[0]])
        pauses.append(max(gap - follow_up / 2, driver.step) * (other in own.yields_to))
    return fmean(pauses)


def _part_in_the_way(turn: Turn, major: Turn, rules: Rules) -> float:
    """The part of a stream that the model lets a vehicle wait for, if it joins that stream."""
    if turn[1] is not major[1]:
        return 1.0
    return min(rules[turn].usable_lanes(turn) / rules[major].usable_lanes(major), 1.0)
