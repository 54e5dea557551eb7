"""Count the traffic at some stop lines, and the delay around them."""

from typing import Any, NamedTuple

from trm_stochastic.common.arrays import Floats, Ints, Records, record_type
from trm_stochastic.network.lanes import NONE
from trm_stochastic.solvers.jit import entry_point, inlined

# A count of this many vehicles reads as one half, and none reads as more than 1.
HALF_COUNT = 10.0

# The turns of one road that are green together, or all that pass a light.
STREAM = record_type(
    vehicles="f8",
    at_line="f8",
    room="f8",
    line_cell="i8",  # the first in which a vehicle is at the line
    place="i8",  # of its three readings
)
# What a unit in a cell adds to a stream.
SHARE = record_type(stream="i8", cell="i8", vehicles="f8", at_line="f8")
# A cell ahead of a stream, with the highest count at which it takes its capacity, and a full one.
EXIT = record_type(stream="i8", cell="i8", critical="f8", full="f8")
MOVE = record_type(zone="i8", free_time="f8")  # that a vehicle has earned by a reaction


class Sensors(NamedTuple):
    """The first six fields are shared by all episodes, and the rest belong to one."""

    shares: Records
    exits: Records
    stream_of_goal: Ints  # or NONE
    zone_of_cell: Ints
    moves: Records
    unit: float  # in vehicles
    streams: Records
    readings: Any
    present: Floats  # this and the next two have an entry for each zone
    spent: Floats  # by all vehicles since time 0, in seconds
    delay: Floats


@entry_point
def sense(
    sensors: Sensors,
    units: Ints,
    reactions: Records,
    fleet: tuple[Records, Records, Records] | None,
    seconds: float,
) -> None:
    """`seconds` have passed since the last call. `fleet` is the vehicles, queues and state."""
    _add_delay(sensors, units, reactions, seconds)
    streams = sensors.streams
    for stream in streams:
        stream.vehicles, stream.at_line, stream.room = 0.0, 0.0, 1.0
    for share in sensors.shares:
        streams[share.stream].vehicles += share.vehicles * units[share.cell]
        streams[share.stream].at_line += share.at_line * units[share.cell]
    for ahead in sensors.exits:
        room = max(ahead.full - units[ahead.cell], 0.0) / (ahead.full - ahead.critical)
        streams[ahead.stream].room = min(streams[ahead.stream].room, room)
    if fleet is not None:
        _add_whole_vehicles(sensors, fleet)
    for stream in streams:
        vehicles, at_line = stream.vehicles * sensors.unit, stream.at_line * sensors.unit
        sensors.readings[stream.place] = vehicles / (vehicles + HALF_COUNT)
        sensors.readings[stream.place + 1] = at_line / (at_line + HALF_COUNT)
        sensors.readings[stream.place + 2] = stream.room


@inlined
def _add_delay(sensors: Sensors, units: Ints, reactions: Records, seconds: float) -> None:
    """The time that vehicles have spent, by the trapezoid rule, less their time at free speed."""
    present, spent, delay = sensors.present, sensors.spent, sensors.delay
    for zone in range(len(present)):
        spent[zone] += present[zone] * seconds / 2
        present[zone] = 0.0
    for cell, zone in enumerate(sensors.zone_of_cell):
        present[zone] += units[cell] * sensors.unit
    for zone in range(len(present)):
        spent[zone] += present[zone] * seconds / 2
        delay[zone] = spent[zone]
    for index, move in enumerate(sensors.moves):
        delay[move.zone] -= reactions[index].fired * sensors.unit * move.free_time


@inlined
def _add_whole_vehicles(sensors: Sensors, fleet: tuple[Records, Records, Records]) -> None:
    """On the last road before the line, each knows its turn."""
    vehicles, queues, state = fleet
    for vehicle in vehicles[: state[0].rows_used]:
        if vehicle.queue == NONE or vehicle.goal == NONE:
            continue
        number = sensors.stream_of_goal[vehicle.goal]
        if number != NONE:
            stream = sensors.streams[number]
            stream.vehicles += 1
            stream.at_line += queues[vehicle.queue].cell >= stream.line_cell
