"""Each turn's way through the junction, and whom it gives way to."""

from collections import defaultdict

from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.graph import Turn, label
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
        _pass_through(turn, roads, driver, rule)
        majors = (turn_of.get(other) for each in connections for other in _majors(each))
        rule.gives_way_to = [
            major for major in dict.fromkeys(majors) if major and major[0] is not turn[0]
        ]
        if any(each.state == ZIPPER for each in connections):
            notes.add("assumed", "at a zipper, the lanes that merge share the room", label(turn))
    return rules


def _majors(connection: Connection) -> list[Connection]:
    if connection.state == ALL_WAY_STOP:
        return connection.foes
    has_priority = connection.state in (MAJOR, ZIPPER) and not connection.signal
    return [] if has_priority else connection.yields_to


def looking_speed(connections: list[Connection], driver: Driver) -> float:
    """Who gives way must be able to stop until the others can be seen."""
    return driver.speed_to_stop_within(max(each.visibility for each in connections))


def slow_to_look(connections: list[Connection], driver: Driver, rule: TurnRule) -> None:
    looking = looking_speed(connections, driver)
    if rule.speed is None or looking < rule.speed:
        rule.line_speed = looking


def _pass_through(turn: Turn, roads: Roads, driver: Driver, rule: TurnRule) -> None:
    """Give the rule its length, its speeds and its capacity."""
    connections, limit = roads.connections[turn], roads.limits[turn]
    if turn in roads.lengths:
        rule.length, rule.speed = roads.lengths[turn], driver.speed(limit)
    states = {each.state for each in connections}
    headway = driver.headway(driver.queue_speed_on_turn(limit))
    if connections[0].signal:
        headway = max(headway, driver.headway(driver.speed_at_green(roads.limits[turn[0]])))
    elif states <= {STOP, ALL_WAY_STOP}:
        rule.line_speed, headway = 0.0, driver.headway_at_stop_sign
    elif not states & {MAJOR, ZIPPER}:
        slow_to_look(connections, driver, rule)
        headway = max(headway, driver.headway(looking_speed(connections, driver)))
    if 1 / headway < 0.99 * min(link.capacity for link in turn):
        rule.capacity = 1 / headway
