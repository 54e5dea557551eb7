"""The cycles that can gridlock.

In the plain chain a blocked turn does not block the others, so a cycle with a way out always
drains. One without locks for good once it is full, together with all that lies downstream of it.
Whole vehicles wait for their turn, so that any cycle can lock.
"""

import numpy as np

from trm_stochastic.common.arrays import Bools, Groups
from trm_stochastic.network.network import OUTSIDE, Cells, Control, Loop, Reactions
from trm_stochastic.network.rate_law import RateLaws
from trm_stochastic.scenario.road import SLACK, Road
from trm_stochastic.scenario.scenario import Scenario


def closed_loops(
    scenario: Scenario,
    roads: list[Road],
    cells: Cells,
    reactions: Reactions,
    laws: RateLaws,
    controls: list[Control],
) -> list[Loop]:
    if not scenario.junctions and not any(road.ring for road in roads):
        return []
    from scipy.sparse import csgraph, csr_array

    world = len(cells.road)
    usable = reactions.source != OUTSIDE
    if scenario.vehicles is None:
        usable &= _open_in_the_end(scenario, reactions, laws, controls)
    else:
        usable &= reactions.target != OUTSIDE
    source, target = reactions.source[usable], reactions.target[usable] % (world + 1)
    graph = csr_array((np.ones(len(source)), (source, target)), shape=(world + 1, world + 1))
    _, part = csgraph.connected_components(graph, connection="strong")
    is_closed_loop = np.bincount(part) > 1
    is_closed_loop[part[source[source == target]]] = True
    is_closed_loop[part[csgraph.breadth_first_order(graph.T, world)[0]]] = False

    numbers = np.where(is_closed_loop, np.cumsum(is_closed_loop) - 1, -1)
    cycles = Groups.by_label(numbers[part], int(is_closed_loop.sum())).split()
    loops = []
    for cycle in sorted(cycles, key=lambda cycle: cycle[0]):
        names, filled = [roads[index].name for index in np.unique(cells.road[cycle])], cycle
        if scenario.vehicles is None:
            filled = np.sort(csgraph.breadth_first_order(graph, cycle[0])[0]).astype(np.int64)
        loops.append(Loop(names, filled))
    return loops


def _open_in_the_end(
    scenario: Scenario, reactions: Reactions, laws: RateLaws, controls: list[Control]
) -> Bools:
    usable: Bools = reactions.weight * reactions.share > 0
    for role, controlled, plan in controls:
        if role == "factor":
            usable[controlled] &= plan.final_value(scenario.duration) > 0
        else:
            held = min(plan.values) if plan.repeats else plan.final_value(scenario.duration)
            has_room = held * SLACK < laws.downstream.jam[reactions.law[controlled]]
            usable[controlled] &= has_room | (reactions.target[controlled] != OUTSIDE)
    return usable
