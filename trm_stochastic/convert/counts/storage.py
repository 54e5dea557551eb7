"""Make pockets and approaches long enough for the queues that the counts can bring."""

from collections.abc import Mapping, Sequence
from math import ceil, sqrt
from typing import NamedTuple

from trm_stochastic.convert.counts.lanes import Approach, Group
from trm_stochastic.convert.counts.loads import Loads
from trm_stochastic.convert.counts.movements import Movement
from trm_stochastic.convert.counts.options import Options
from trm_stochastic.convert.counts.timing import Plan
from trm_stochastic.convert.notes import Notes

# Lengths are multiples of a cell. The usual cells of 50 m would slow a turn that waits for a gap.
CELL = 30.0
_SPACING = 1000 / 140
_SHORTEST_POCKET, _LONGEST_POCKET = 60.0, 210.0
_SHORTEST_APPROACH, _LONGEST_APPROACH = 300.0, 6000.0
# A queue that outlasts its greens moves up in waves, and so takes more road than a standing one.
_STRETCH = 1.6
# The capacities here are rough, so the approaches are sized as if they were this much smaller.
_CAUTION, _CAUTION_IF_BLOCKED = 1.1, 1.5


class Lengths(NamedTuple):
    approach: float
    pockets: dict[Movement, float]


def lengths_of(
    approach: Approach,
    flows: Sequence[Loads],
    interval: float,
    plan: Plan,
    options: Options,
    notes: Notes,
) -> Lengths:
    """`flows` are those of each interval of the run."""
    reach = max(
        _reach_in_a_cycle(group, loads, plan) for group in approach.groups for loads in flows
    )
    pockets = {}
    for movement in approach.pockets:
        usual = min(max(_rounded_up(reach), _SHORTEST_POCKET), _LONGEST_POCKET)
        pockets[movement] = options.pocket.get(movement.name, usual)
        if movement.name not in options.pocket:
            text = "unless --pocket gives its length, a pocket reaches past the usual queues"
            notes.add("assumed", text, f"{movement.name}={usual:g}m")
    left_over = _most_left_over(approach, flows, interval, plan, pockets)
    needed = 2 * reach + _STRETCH * _SPACING * left_over + max(pockets.values(), default=0)
    if needed > _LONGEST_APPROACH:
        text = f"queues may outgrow the longest approach of {_LONGEST_APPROACH:,.0f} m"
        notes.add("problem", text, approach.name)
    length = min(max(_rounded_up(needed), _SHORTEST_APPROACH), _LONGEST_APPROACH)
    return Lengths(length, pockets)


def saturation(group: Group, loads: Loads, plan: Plan) -> float:
    """The rough ratio of volume to capacity."""
    permitted = [each for each in group.lanes_of if plan.gives_way_throughout(each)]
    green = min(map(plan.green_of, group.lanes_of))
    if permitted:
        return loads.ratio(group, permitted) * plan.cycle / green
    return loads.ratio(group) * plan.cycle / min(map(plan.protected_green_of, group.lanes_of))


def _reach_in_a_cycle(group: Group, loads: Loads, plan: Plan) -> float:
    """The metres that the vehicles of one busy cycle take, if none is left over from the last."""
    red = plan.cycle - min(map(plan.green_of, group.lanes_of))
    flow = sum(loads.flows[movement] for movement in group.lanes_of) / 3600 / group.lanes
    vehicles = flow * min(red / max(1 - loads.ratio(group), 1e-9), plan.cycle)
    return _SPACING * (vehicles + 2 * sqrt(vehicles))


def _most_left_over(
    approach: Approach,
    flows: Sequence[Loads],
    interval: float,
    plan: Plan,
    pockets: Mapping[Movement, float],
) -> float:
    """The vehicles in a lane that the greens fail to serve. A full pocket holds up all traffic."""
    most = 0.0
    for group in approach.groups:
        is_pocket = any(movement in pockets for movement in group.lanes_of)
        held = approach.movements if pockets else list(group.lanes_of)
        lanes = len(approach.own_lanes) if is_pocket else group.lanes
        gives_way = set(map(plan.gives_way_throughout, group.lanes_of))
        caution = _CAUTION_IF_BLOCKED if gives_way == {True, False} else _CAUTION
        queue = variance = 0.0
        for loads in flows:
            arrivals = sum(loads.flows[movement] for movement in held) * interval / 3600
            own = sum(loads.flows[movement] for movement in group.lanes_of) * interval / 3600
            load = caution * saturation(group, loads, plan)
            queue = max(queue + arrivals * (1 - 1 / load), 0.0) if load else 0.0
            variance = variance + arrivals**2 / own if queue else 0.0
            most = max(most, (queue + 2 * sqrt(variance)) / lanes)
    return most


def _rounded_up(metres: float) -> float:
    return CELL * ceil(metres / CELL)
