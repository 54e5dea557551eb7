"""How near each link comes to its capacity under steady flows."""

import math
from collections.abc import Mapping

from trm_stochastic.convert.streets.flows import steady_flows
from trm_stochastic.convert.streets.graph import Link, Right, Shares, Signal, Traffic, Turn
from trm_stochastic.convert.streets.turn_rules import Rules

_LEAST_OPEN = 0.01  # of the capacity, so that a load stays finite
_CLEAR_AS_GREEN_ENDS = 2

Flows = Mapping[Link, float]


class Capacities:
    """They are cut to the share of green. With `rules`, a turn also has its own lanes and gaps."""

    def __init__(self, signals: Mapping[str, Signal], rules: Rules | None = None) -> None:
        self._signals, self._rules = signals, rules
        self._green: dict[Turn, float] = {}
        for signal in signals.values():
            self._green |= signal.green_shares()

    def loads(self, traffic: Traffic) -> dict[Link, float]:
        """Flow over capacity."""
        return self._loads(steady_flows(traffic), traffic.shares)

    def factor_for(self, traffic: Traffic, busiest: float) -> float:
        """The largest part of the traffic that loads no link past `busiest`."""
        flows = steady_flows(traffic)

        def highest(factor: float) -> float:
            scaled = {link: factor * flow for link, flow in flows.items()}
            return max(self._loads(scaled, traffic.shares).values())

        low, high = busiest / max(highest(1.0), busiest), 1.0
        # Only where turns give way does the load grow faster than the traffic.
        if low < 1 and any(rule.gives_way_to for rule in (self._rules or {}).values()):
            for _ in range(10):
                middle = (low + high) / 2
                low, high = (middle, high) if highest(middle) <= busiest else (low, middle)
        return low

    def _loads(self, flows: Flows, shares: Shares) -> dict[Link, float]:
        found = {}
        for link, flow in flows.items():
            if self._rules is None:
                red = sum(
                    s * (1 - self._green.get((link, to), 1)) for to, s in shares[link].items()
                )
                found[link] = flow / (link.total_capacity * max(1 - red, _LEAST_OPEN))
            else:
                found[link] = self._load_by_turns(link, flows, shares, self._rules)
        return found

    def _load_by_turns(self, link: Link, flows: Flows, shares: Shares, rules: Rules) -> float:
        loads, lanes_needed = [flows[link] / link.total_capacity], 0.0
        for after, share in shares[link].items():
            turn = link, after
            needed = share * flows[link] / self._per_lane(turn, flows, shares, rules)
            loads.append(needed / rules[turn].usable_lanes(turn))
            if rules[turn].pocket is None:
                lanes_needed += needed
        return max(*loads, lanes_needed / link.lanes)

    def _per_lane(self, turn: Turn, flows: Flows, shares: Shares, rules: Rules) -> float:
        rule = rules[turn]
        free = in_gaps = min(turn[0].capacity, turn[1].capacity, rule.capacity or math.inf)
        if rule.gaps is not None:
            major = 0.0
            for other in rule.gives_way_to:
                flow = flows[other[0]] * shares[other[0]].get(other[1], 0.0)
                if other[1] is turn[1]:  # it needs a gap in one lane only
                    flow /= rules[other].usable_lanes(other)
                major += flow / max(self._green.get(other, 1.0), _LEAST_OPEN)
            pause = rule.gaps.critical - rule.gaps.follow_up / 2
            in_gaps = min(free, math.exp(-major * pause) / rule.gaps.follow_up)
        if turn not in self._green:
            return max(in_gaps, _LEAST_OPEN * free)
        signal = self._signals[turn[0].end]
        rights = [
            (stage.turns[turn], stage.seconds) for stage in signal.stages if turn in stage.turns
        ]
        passed = sum(s * (free if right is Right.PROTECTED else in_gaps) for right, s in rights)
        if any(right is Right.PERMITTED for right, _ in rights):
            passed = min(passed + _CLEAR_AS_GREEN_ENDS, free * sum(s for _, s in rights))
        return max(passed / signal.cycle, _LEAST_OPEN * free)
