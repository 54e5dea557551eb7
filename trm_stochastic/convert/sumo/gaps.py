"""The gaps that the turns need which give way."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from statistics import fmean

from trm_stochastic.convert.streets.graph import Turn
from trm_stochastic.convert.streets.turn_rules import Gaps, Rules
from trm_stochastic.convert.sumo.driving import Driver
from trm_stochastic.convert.sumo.journeys import Journey
from trm_stochastic.convert.sumo.roads import Roads
from trm_stochastic.convert.sumo.turns import ALL_WAY_STOP, looking_speed

_WAY_ACROSS = 10.0  # in a network without lanes inside its junctions


def settle_gaps(roads: Roads, rules: Rules, driver: Driver, journeys: Iterable[Journey]) -> None:
    """A turn has one critical gap, so those of its major streams are weighted by their traffic."""
    traffic: Counter[Turn] = Counter()
    for journey in journeys:
        for turn in pairwise(journey.route):
            traffic[turn] += round(journey.departures.count)
    for turn, connections in roads.connections.items():
        rule = rules[turn]
        if not rule.gives_way_to:
            continue
        looking = driver.headway(looking_speed(connections, driver))
        follow_up = max(looking, 1 / (rule.capacity or turn[0].capacity))
        if connections[0].state == ALL_WAY_STOP:  # all stand, so nobody needs a gap in a stream
            rule.gaps = Gaps(follow_up / 2 + driver.kind.tau, follow_up)
            continue
        length, limit = roads.lengths.get(turn, _WAY_ACROSS), roads.limits[turn]
        needed = [
            driver.critical_gap(length, limit, roads.limits[m] if m[1] is turn[1] else None)
            for m in rule.gives_way_to
        ]
        critical = fmean(needed, [traffic[major] + 1 for major in rule.gives_way_to])
        rule.gaps = Gaps(max(critical, follow_up / 2 + driver.step), follow_up)
