"""The cycles of the stop lines, and how they fit into the window of the measures."""

import math
from collections import deque

import numpy as np

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.network.network import Network
from trm_stochastic.scenario.controller import parts_of

# A shorter run is a single event, and no sample of a steady one.
_FEWEST_CYCLES = 3


def planned_cycles(network: Network) -> Floats:
    """Of each stop line's own plan, whatever controls it."""
    parts = parts_of(network.scenario)
    return np.array([parts[kind][name].cycle for kind, name in _owners_of_lines(network)], float)


def kept_cycles(network: Network) -> Floats:
    """The cycle that each stop line keeps all through the window, or NaN if it keeps none."""
    scenario, parts = network.scenario, parts_of(network.scenario)
    controllers = {controller.place: controller for controller in scenario.controllers}
    cycles = []
    for kind, name in _owners_of_lines(network):
        owner = parts[kind][name]
        if (kind, name) in controllers:
            cycles.append(controllers[kind, name].kept_cycle(owner))
        elif kind == "signal":
            cycles.append(owner.cycle_between(scenario.warm_up, scenario.duration))
        else:
            cycles.append(owner.cycle if owner.green and owner.red else math.nan)
    return np.array(cycles, float)


def _owners_of_lines(network: Network) -> list[tuple[str, str]]:
    """The kind and the name of the light or the signal that each stop line belongs to."""
    return [
        ("light", line.name) if line.signal is None else ("signal", line.signal)
        for line in network.stop_lines
    ]


def broken_parts(network: Network) -> Floats:
    """For each cell, the seconds by which the window exceeds a whole number of its cycles.

    A cell has the cycle of the stop line that it leads to. Failing that it has that of the nearest
    line upstream, whose platoons it carries, or else that of the nearest one downstream.
    """
    scenario, reactions = network.scenario, network.reactions
    window, cycles = scenario.duration - scenario.warm_up, kept_cycles(network)
    whole = np.floor(window / cycles + 1e-9)
    of_line = np.where(whole >= _FEWEST_CYCLES, (window - whole * cycles).round(6), 0).clip(0)
    if not of_line.any():
        return np.zeros(network.cell_count)
    broken = np.full(network.cell_count, np.nan)
    for part, approach in zip(of_line, network.approaches, strict=True):
        broken[approach.cells] = part
    inside = (reactions.source >= 0) & (reactions.target >= 0)
    source, target = reactions.source[inside], reactions.target[inside]
    _spread(broken, source, target)
    _spread(broken, target, source)
    return np.where(np.isnan(broken), 0.0, broken)


def _spread(values: Floats, from_cells: Ints, to_cells: Ints) -> None:
    """Give each cell without a value that of the nearest cell from which these moves reach it."""
    onward: list[list[int]] = [[] for _ in values]
    for cell, other in zip(from_cells.tolist(), to_cells.tolist(), strict=True):
        onward[cell].append(other)
    reached = deque(np.flatnonzero(~np.isnan(values)).tolist())
    while reached:
        cell = reached.popleft()
        for other in onward[cell]:
            if math.isnan(values[other]):
                values[other] = values[cell]
                reached.append(other)
