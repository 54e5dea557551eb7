"""What a change of the controls does to the ways, and to the turns that give way."""

from typing import Any

from numpy import uint64

from trm_stochastic.network.give_way import MOST_TO_CLEAR
from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import inlined
from trm_stochastic.solvers.stochastic.chain import Chain
from trm_stochastic.solvers.stochastic.vehicles import giving_way
from trm_stochastic.solvers.stochastic.vehicles.agenda import set_due
from trm_stochastic.solvers.stochastic.vehicles.clocks import mark_stale
from trm_stochastic.solvers.stochastic.vehicles.intrinsics import choose
from trm_stochastic.solvers.stochastic.vehicles.traffic import Traffic
from trm_stochastic.solvers.stochastic.vehicles.waiting import gives_way

_READY = 0.01  # of a draw; above 0, so that an opposing green at the same instant comes first


@inlined
def follow(chain: Chain, traffic: Traffic, setting: Any) -> None:
    """Call this once the chain has the setting."""
    role, now = traffic.roles[uint64(setting.reaction)], setting.time
    traffic.state[0].now = now
    if role.goal != NONE:
        traffic.goals[role.goal].share = setting.outside
    if role.minor != NONE:
        minor = traffic.minors[uint64(role.minor)]
        if minor.has_priority or setting.gain == 0:
            giving_way.forget_pauses(minor)
        minor.has_priority, minor.cleared = setting.priority > 0, 0
        if minor.has_priority:
            # Those who were still waiting need the start-up time, as after a red.
            minor.until, minor.opposing = min(minor.until, now + traffic.state[0].start_up), NONE
    for place in range(role.first_way, role.last_way):
        index = traffic.lists[uint64(place)]
        way = traffic.ways[uint64(index)]
        is_opening = way.gain == 0 and setting.gain > 0
        way.gain, way.meter = setting.gain, setting.meter
        way.send_outside, way.receive_outside = setting.send_outside, setting.receive_outside
        _set_limit(chain, traffic, role, way)
        if way.source < 0 or traffic.queues[uint64(way.source)].count:
            mark_stale(traffic, way.outlet)
            if is_opening:
                _open(traffic, index, now)
    # Whether a restriction begins at a boundary depends on the one behind it too.
    if role.has_boundary_ahead:
        ahead = traffic.roles[uint64(setting.reaction + 1)]
        for place in range(ahead.first_way, ahead.last_way):
            way = traffic.ways[uint64(traffic.lists[uint64(place)])]
            _set_limit(chain, traffic, ahead, way)
            mark_stale(traffic, way.outlet)


@inlined
def _set_limit(chain: Chain, traffic: Traffic, role: Any, way: Any) -> None:
    gain_behind = traffic.state[0].scale
    if role.behind != NONE:
        gain_behind = chain.reactions[uint64(role.behind)].gain
    # A restriction takes its part of the stated capacity, and not of the headroom.
    is_restricted = way.is_godunov and way.gain < gain_behind
    way.limit = choose(is_restricted, min(way.top, way.capacity), way.top)
    if gives_way(traffic, way):
        way.limit = min(way.limit, way.limit_in_gaps)


@inlined
def _open(traffic: Traffic, index: int, now: float) -> None:
    """The green of a way takes effect."""
    way, has_head = traffic.ways[uint64(index)], False
    outlet = traffic.outlets[uint64(way.outlet)]
    takes_first_gap = gives_way(traffic, way) and traffic.state[0].is_matched
    for number in range(outlet.first_clock, outlet.last_clock):
        clock = traffic.clocks[uint64(number)]
        has_head |= clock.way == index
        if takes_first_gap and clock.way == index:
            # It stands at the line, and takes the first gap without following anybody.
            waited = now - traffic.vehicles[uint64(clock.vehicle)].entered_at
            if waited > traffic.queues[uint64(way.source)].free_time:
                clock.left = min(clock.left, _READY)
    for place in range(way.first_conflict, way.last_conflict if has_head else 0):
        giving_way.queue_starts(traffic, traffic.conflicts[uint64(place)].minor, way.source, now)


@inlined
def lets_one_clear(traffic: Traffic, setting: Any) -> bool:
    """As a permitted green ends, make a vehicle that has waited for a gap go now, if one can."""
    role, now = traffic.roles[uint64(setting.reaction)], setting.time
    if role.minor == NONE or setting.gain > 0:
        return False
    minor = traffic.minors[uint64(role.minor)]
    source, outlet = traffic.queues[uint64(minor.source)], traffic.outlets[uint64(minor.outlet)]
    if source.count == 0 or minor.has_priority or minor.cleared == MOST_TO_CLEAR:
        return False
    # It must have reached the line by now, and have met a pause on its way.
    latest_entry = min(now - source.free_time, minor.until)
    for number in range(outlet.first_clock, outlet.last_clock):
        clock = traffic.clocks[number]
        if clock.way == NONE or traffic.vehicles[clock.vehicle].entered_at >= latest_entry:
            continue
        way = traffic.ways[clock.way]
        target = traffic.queues[way.target]
        if way.reaction == setting.reaction and way.gain > 0 and target.count < target.places:
            minor.cleared += 1
            set_due(traffic, number, now)
            return True
    return False
