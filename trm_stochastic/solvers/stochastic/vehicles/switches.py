"""What a change of the controls does to the ways, and to the turns that give way."""

from typing import Any

from trm_stochastic.network.give_way import MOST_TO_CLEAR
from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.chain import Chain
from trm_stochastic.solvers.stochastic.vehicles import giving_way
from trm_stochastic.solvers.stochastic.vehicles.agenda import set_due
from trm_stochastic.solvers.stochastic.vehicles.clocks import mark_reaction_stale
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic


@inlined
def follow(chain: Chain, traffic: Traffic, setting: Any) -> None:
    """Call this once the chain has the setting."""
    role, now = traffic.roles[setting.reaction], setting.time
    traffic.state[0].now = now
    if role.goal != NONE:
        traffic.goals[role.goal].share = setting.outside
    for index in traffic.lists[role.first_way : role.last_way]:
        way = traffic.ways[index]
        if way.gain == 0 and setting.gain > 0 and _has_head(traffic, index):
            # Those who give way to a queue wait while it starts to move.
            for conflict in traffic.conflicts[way.first_conflict : way.last_conflict]:
                pause = traffic.minors[conflict.minor].longest_pause
                giving_way.wait(traffic, conflict.minor, pause, now)
        way.gain, way.meter = setting.gain, setting.meter
        way.send_outside, way.receive_outside = setting.send_outside, setting.receive_outside
        if way.minor != NONE:
            minor = traffic.minors[way.minor]
            minor.has_priority, minor.cleared = setting.priority > 0, 0
            if minor.has_priority:
                minor.until = min(minor.until, now)
    # Whether a restriction begins at a boundary depends on the one behind it too.
    for reaction in range(setting.reaction, setting.reaction + 1 + role.has_boundary_ahead):
        _set_limits(chain, traffic, reaction)
        mark_reaction_stale(traffic, reaction)


@inlined
def _set_limits(chain: Chain, traffic: Traffic, reaction: int) -> None:
    role, scale = traffic.roles[reaction], traffic.state[0].scale
    gain_behind = scale if role.behind == NONE else chain.reactions[role.behind].gain
    for index in traffic.lists[role.first_way : role.last_way]:
        way = traffic.ways[index]
        # A restriction takes its part of the stated capacity, and not of the headroom.
        way.limit = way.top
        if way.is_godunov and way.gain < gain_behind:
            way.limit = min(way.top, way.capacity)
        if way.minor != NONE and not traffic.minors[way.minor].has_priority:
            way.limit = min(way.limit, way.lanes / traffic.minors[way.minor].follow_up)


@inlined
def _has_head(traffic: Traffic, way: int) -> bool:
    outlet = traffic.outlets[traffic.ways[way].outlet]
    heads = 0
    for clock in traffic.clocks[outlet.first_clock : outlet.last_clock]:
        heads += clock.way == way
    return heads > 0


@inlined
def lets_one_clear(traffic: Traffic, setting: Any) -> bool:
    """As a permitted green ends, make a vehicle that has waited for a gap go now, if one can."""
    role, now = traffic.roles[setting.reaction], setting.time
    for index in traffic.lists[role.first_way : role.last_way]:
        way = traffic.ways[index]
        if way.minor == NONE or way.gain == 0 or setting.gain > 0:
            continue
        minor, outlet = traffic.minors[way.minor], traffic.outlets[way.outlet]
        target = traffic.queues[way.target]
        if minor.has_priority or minor.cleared == MOST_TO_CLEAR or target.count == target.places:
            continue
        # It must have reached the line by now, and have met a pause on its way.
        latest_entry = min(now - traffic.queues[way.source].free_time, minor.until)
        for number in range(outlet.first_clock, outlet.last_clock):
            clock = traffic.clocks[number]
            if clock.way == index and traffic.vehicles[clock.vehicle].entered_at < latest_entry:
                minor.cleared += 1
                set_due(traffic, number, now)
                return True
    return False
