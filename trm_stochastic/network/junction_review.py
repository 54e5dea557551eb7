"""Where a junction without whole vehicles will not split or merge as its scenario says."""

from collections import defaultdict

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats
from trm_stochastic.common.errors import shown
from trm_stochastic.network.network import Network, Turn
from trm_stochastic.network.peak_loads import peak_loads, peak_outside
from trm_stochastic.scenario.profile import Profile

_CURE = "add a [vehicles] table"
_CLEAR_OVERLOAD = 1.01  # a road that is loaded just to its capacity is not jammed

Gates = defaultdict[int, list[Profile]]


def split_and_merge_warnings(network: Network) -> tuple[list[str], list[str]]:
    gates, outside = _gates(network), peak_outside(network)
    loads = peak_loads(network, outside)
    is_jammed = _jammed_roads(network, gates, outside, loads)
    return _split_warnings(network, is_jammed, gates), _merge_warnings(network, is_jammed, loads)


def _split_warnings(network: Network, is_jammed: Bools, gates: Gates) -> list[str]:
    # A compartment without shares states no split.
    choices = _grouped([t for t in network.turns if 0 < t.movement.share < 1], by="from_")
    warnings = []
    for road, turns in choices.items():
        jammed = [t.movement.to for t in turns if is_jammed[network.road_index[t.movement.to]]]
        if len({tuple(gates[turn.reaction]) for turn in turns}) > 1:
            cause = "its turns are not open at the same times"
        elif jammed:
            cause = f"road {shown(jammed[0])} cannot take its traffic"
        else:
            continue
        warnings.append(
            f"junction.{turns[0].junction}: road {shown(road)} will not split by its shares, since "
            f"{cause} and vehicles then take another turn; {_CURE}, so that they wait for theirs"
        )
    return warnings


def _merge_warnings(network: Network, is_jammed: Bools, loads: Floats) -> list[str]:
    index, phases_of, warnings = network.road_index, network.phases_of_gate, []

    def compete(one: Turn, other: Turn) -> bool:
        lanes = [network.roads[index[turn.movement.from_]].lanes for turn in (one, other)]
        if one.control is None or other.control is None:
            return lanes[0] < lanes[1]
        return lanes[0] < lanes[1] and bool(phases_of[one.control] & phases_of[other.control])

    in_use = [t for t in network.turns if t.movement.share * loads[index[t.movement.from_]] > 0]
    for road, turns in _grouped(in_use, by="to").items():
        pairs = [(one, other) for one in turns for other in turns if compete(one, other)]
        if pairs and is_jammed[index[road]]:
            narrow, wide = (shown(turn.movement.from_) for turn in pairs[0])
            warnings.append(
                f"junction.{turns[0].junction}: road {shown(road)} cannot take all that merges "
                f"into it, and {narrow} will get as much of its room as the wider {wide}; "
                f"{_CURE}, so that they merge by lanes or give way"
            )
    return warnings


def _grouped(turns: list[Turn], by: str) -> dict[str, list[Turn]]:
    groups = defaultdict(list)
    for turn in turns:
        groups[getattr(turn.movement, by)].append(turn)
    return groups


def _gates(network: Network) -> Gates:
    """The plans that ever hinder each reaction."""
    gates = defaultdict(list)
    for role, reactions, plan in network.controls:
        if role == "factor" and min(plan.values) < 1:
            for reaction in reactions.tolist():
                gates[reaction].append(plan)
    return gates


def _jammed_roads(network: Network, gates: Gates, outside: Floats, loads: Floats) -> Bools:
    """Those that get more than they can pass on, and those that lead only to such."""
    reactions, duration = network.reactions, network.scenario.duration
    open_part = reactions.weight.astype(float)
    for reaction, plans in gates.items():
        for plan in plans:
            in_run = [value for _, value in plan.steps(min(duration, plan.end))]
            open_part[reaction] *= (
                plan.integral(plan.end) / plan.end if plan.repeats else min(in_run)
            )
    cells, (before, after) = slice(network.road_cells), network.turn_roads
    leaving = network.laws.take(reactions.law[cells]).downstream
    open_part[cells] *= leaving.supply(outside[cells]) / leaving.capacity
    of_cell = open_part[cells].copy()
    np.maximum.at(
        of_cell, reactions.source[network.turn_reactions], open_part[network.turn_reactions]
    )
    passable = network.diagrams.capacity * np.minimum.reduceat(of_cell, network.first_cell[:-1])
    is_jammed: Bools = (loads > _CLEAR_OVERLOAD * passable) | (passable == 0)
    in_use, roads = reactions.share[network.turn_reactions] > 0, len(network.roads)
    while True:
        free_exits = np.bincount(before, in_use & ~is_jammed[after], roads)
        behind = (np.bincount(before, in_use, roads) > 0) & (free_exits == 0) & ~is_jammed
        if not behind.any():
            return is_jammed
        is_jammed |= behind
