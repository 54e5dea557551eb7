"""All that happens in a run without a look at the road, and what it means for each reaction."""

import math
from dataclasses import dataclass

import numpy as np

from trm_stochastic.common.arrays import Floats, Groups, Ints
from trm_stochastic.common.runs import begins_run, latest, members_of
from trm_stochastic.network.conditions import Changes
from trm_stochastic.network.network import Network
from trm_stochastic.network.switches import Switches, planned_switches

# What a control sets of a reaction. Each further factor on a reaction has the next number.
_OUTSIDE, _METER, _PRIORITY, _ARRIVAL, _FACTOR = range(5)
_SETTING_OF_ROLE = {"outside": _OUTSIDE, "meter": _METER, "priority": _PRIORITY}


@dataclass(frozen=True, eq=False)
class Timetable:
    switches: Switches
    changes: Changes


def timetable_of(network: Network) -> Timetable:
    """Of the plans alone, without any controller."""
    switches = planned_switches(network)
    steered, setting_of = _steered(network)
    switch, member = members_of(steered, switches.control)
    reaction, setting = steered.members[member], setting_of[member]

    order = reaction.argsort(kind="stable")
    settings, values = setting[order], switches.value[switch[order]]
    first_row = latest(begins_run(reaction[order]))
    # The first values are no changes.
    later = slice(int(switch.searchsorted(len(network.controls))), None)

    def in_force(wanted: int, idle: float) -> Floats:
        found = np.full(len(order), idle)
        if (setting_of == wanted).any():
            row = latest(settings == wanted)
            found[order] = np.where(row >= first_row, values[row], idle)
        return found[later]

    factor = in_force(_FACTOR, 1.0)
    for further in range(_FACTOR + 1, setting_of.max(initial=0) + 1):
        factor *= in_force(further, 1.0)
    changes = Changes(
        time=switches.time[switch[later]],
        reaction=reaction[later],
        factor=factor,
        outside=in_force(_OUTSIDE, 0.0),
        meter=in_force(_METER, math.inf),
        priority=in_force(_PRIORITY, 0.0),
        added=(setting[later] == _ARRIVAL).astype(np.int64),
    )
    return Timetable(switches, changes)


def _steered(network: Network) -> tuple[Groups, Ints]:
    """The reactions of each control and each demand, and which of their settings it holds."""
    starts, reactions, settings = [0], [], []
    last_factor: dict[int, int] = {}
    for role, own, _ in network.controls:
        for reaction in own.tolist():
            reactions.append(reaction)
            if role == "factor":
                last_factor[reaction] = last_factor.get(reaction, _FACTOR - 1) + 1
                settings.append(last_factor[reaction])
            else:
                settings.append(_SETTING_OF_ROLE[role])
        starts.append(len(reactions))
    for demand in network.demands:
        reactions.append(demand.arrival)
        settings.append(_ARRIVAL)
        starts.append(len(reactions))
    return Groups(np.array(starts), np.array(reactions, np.int64)), np.array(settings, np.int64)
