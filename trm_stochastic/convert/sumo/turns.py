"""The lanes of each turn, its way through the junction, and whom it gives way to."""

from collections import defaultdict
from statistics import fmean

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Link, Turn, label
from trm_stochastic.convert.streets.turn_rules import Rules, TurnRule
from trm_stochastic.convert.sumo.driving import Driver
from trm_stochastic.convert.sumo.network_file import Connection
from trm_stochastic.convert.sumo.roads import Roads

# The states of a connection.
MAJOR, ZIPPER, STOP, ALL_WAY_STOP, OFF = "M", "Z", "s", "w", "O"


def turn_rules(roads: Roads, driver: Driver, notes: Notes) -> Rules:
    """At a signal, a turn gives way here to all that it would under any program."""
    rules: Rules = defaultdict(TurnRule)
    turn_of = {each: turn for turn, own in roads.connections.items() for each in own}
    for turn, connections in roads.connections.items():
        rule = rules[turn]
        limit = _pass_through(turn, connections, roads, driver, rule)
        majors = (turn_of.get(other) for each in connections for other in _majors(each))
        rule.gives_way_to = [
            major for major in dict.fromkeys(majors) if major and major[0] is not turn[0]
        ]
        rule.gaps = driver.gaps(rule.length or 0.0, limit)
        if not connections[0].signal:
            _slow_at_line(connections, driver, limit, rule)
        if any(each.state == ZIPPER for each in connections):
            notes.add("assumed", "at a zipper, the lanes that merge share the room", label(turn))
    for link, following in roads.exits.items():
        if following and link.lanes > 1:
            _share_out_lanes(link, roads, rules, notes)
    return rules


def _majors(connection: Connection) -> list[Connection]:
    if connection.state == ALL_WAY_STOP:
        return connection.foes
    has_priority = connection.state in (MAJOR, ZIPPER) and not connection.signal
    return [] if has_priority else connection.yields_to


def _slow_at_line(
    connections: list[Connection], driver: Driver, limit: float, rule: TurnRule
) -> None:
    states = {each.state for each in connections}
    if states <= {STOP, ALL_WAY_STOP}:
        rule.line_speed = 0.0
    elif not states & {MAJOR, ZIPPER}:
        looking = driver.speed_to_stop_within(max(each.visibility for each in connections))
        rule.line_speed = looking if looking < driver.speed(limit) else None


def _pass_through(
    turn: Turn, connections: list[Connection], roads: Roads, driver: Driver, rule: TurnRule
) -> float:
    """Give the rule its length, speed and capacity. Returns the speed limit of the turn."""
    limits = [lane.speed for each in connections for lane in each.inside if lane.speed]
    if not limits:
        return min(roads.limits[link] for link in turn)
    limit = fmean(limits)
    rule.length = fmean(sum(lane.length for lane in each.inside) for each in connections)
    rule.speed = driver.speed(limit)
    capacity = 1 / driver.headway(limit)
    if capacity < 0.99 * min(link.capacity for link in turn):
        rule.capacity = capacity
    return limit


def _share_out_lanes(link: Link, roads: Roads, rules: Rules, notes: Notes) -> None:
    kept = roads.lanes[link]
    every = set(range(1, link.lanes + 1))

    def number_of(connection: Connection) -> int:
        """A turn out of a dropped lane takes the nearest that is left."""
        return min(every, key=lambda number: abs(kept[number - 1] - connection.lane))

    turns = [(link, after) for after in roads.exits[link]]
    lanes = {turn: set(map(number_of, roads.connections[turn])) for turn in turns}
    used = set[int]().union(*lanes.values())
    counts_mean_one_queue = len(turns) * len(used) != link.lanes
    if used != every and counts_mean_one_queue and all(own == used for own in lanes.values()):
        for turn in turns:
            rules[turn].lanes = len(used)
        return
    for spare in sorted(every - used):
        beside = min(used, key=lambda number: abs(number - spare))
        for own in lanes.values():
            if beside in own:
                own.add(spare)
        notes.add("changed", "a lane that ends serves the turns of the lane beside it", link.name)
    if any(own != every for own in lanes.values()):
        for turn, own in lanes.items():
            rules[turn].lanes = tuple(sorted(own))
