"""Play all that never looks at the road, once. That serves every replica and every method."""

import simpy

from trm_stochastic.network.conditions import Conditions
from trm_stochastic.network.network import Network
from trm_stochastic.network.timetable import Timetable, timetable_of
from trm_stochastic.run.bridge.live_road import LiveRoad
from trm_stochastic.run.bridge.schedule import Schedule
from trm_stochastic.run.simulation import run_controlled


def play_plans(network: Network) -> Conditions:
    """The conditions at the end of the run, with every change on the way there."""
    if not network.scenario.controllers:
        schedule = Schedule(network, simpy.Environment())
        schedule.env.run()
        return schedule.conditions
    road = LiveRoad(network, simpy.Environment())
    run_controlled(road, [each for each in network.scenario.controllers if each.needs == "nothing"])
    return road.schedule.conditions


def planned_timetable(network: Network) -> Timetable:
    """What `play_plans` gives, but without SimPy unless a controller needs it."""
    if not network.scenario.controllers:
        return timetable_of(network)
    conditions = play_plans(network)
    return Timetable(conditions.switches, conditions.take_changes())
