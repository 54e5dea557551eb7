"""Where each vehicle is between the two ends of a section, every half second.

The run gives the time at which a vehicle enters each cell. Here it follows the vehicle ahead, stays
near its cell, and reaches the end of the section at just the time that the run gives.

A pass from the last vehicle to the first finds how far each must at least have come, for its own
sake and to leave room for those behind. A pass from the first to the last then drives them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from trm_stochastic.common.arrays import Floats

STEP = 0.5
_ACCELERATION, _BRAKING = 3.0, 3.5
_HURRY = 1.5  # times the free speed, for a vehicle whose times leave it no choice
_LEAST_CLEARING_SPEED = 3.0
_STANDING = 1.0
_FALLING_BACK = 0.15  # seconds of headway that a vehicle gains in a second
# A vehicle times its arrival if that takes this share of the free speed, or if it is this soon.
_UNHINDERED, _SOON = 0.55, 4.5


@dataclass(slots=True, eq=False)
class Drive:
    """One visit, in stations of its course. They are those of a vehicle's front."""

    start: float
    end: float
    times: Floats  # at which it is placed
    in_model: Floats  # where its cells put it at those times
    origin: float  # where its course begins
    begin: float  # where its section does
    line: float  # where both end
    free_speed: float
    reaction: float  # the time by which it follows the vehicle ahead
    leeway: float  # how far it may be from where its cells put it
    opens: float  # when its way turned green
    is_placed: bool
    before: "Drive | None" = None
    spacing: float = 0.0
    # The vehicles ahead, each with the station up to which the two share a lane.
    leaders: list[tuple["Drive", float]] = field(default_factory=list)
    clearing_speed: float = _LEAST_CLEARING_SPEED  # at least, just beyond the line
    last_speed: float = 0.0
    moves_off: float = -math.inf  # when it last stood
    least: Floats = field(init=False)
    stations: Floats = field(init=False)


def drive_all(drives: Sequence[Drive]) -> None:
    """Fill in the `stations`. The drives are in the order of their starts."""
    for drive in drives:
        for leader, until in drive.leaders:
            if until == math.inf and leader.end < drive.end:
                needed = drive.spacing / (drive.end - leader.end)
                leader.clearing_speed = max(leader.clearing_speed, needed)
    for drive in drives:
        drive.least = _own_needs(drive)
    for drive in reversed(drives):
        _push_leaders(drive)
    for drive in drives:
        _drive(drive)


def _top_speed(drive: Drive) -> float:
    mean = (drive.line - drive.origin) / max(drive.end - drive.start, 1e-6)
    return max(_HURRY * drive.free_speed, 0.0 if drive.is_placed else 1.1 * mean)


def _in_time(drive: Drive) -> Floats:
    """From any station behind this one, it would not reach the line when it must."""
    return drive.line - _top_speed(drive) * (drive.end - drive.times)


def _own_needs(drive: Drive) -> Floats:
    least = np.maximum(_in_time(drive), np.maximum(drive.in_model - drive.leeway, drive.origin))
    if drive.before is not None:
        cleared = drive.before.clearing_speed * (drive.times - drive.start)
        least = np.maximum(least, drive.origin + np.minimum(cleared, drive.before.spacing))
    return least


def _push_leaders(drive: Drive) -> None:
    reach = np.full(len(drive.times), drive.line)
    if not drive.is_placed:
        sprint = drive.origin + 1.5 * _top_speed(drive) * (drive.times - drive.start)
        reach = np.minimum(sprint, reach)
    drive.least = np.minimum(drive.least, reach)
    for leader, until in drive.leaders:
        approach = drive.start - 5, drive.origin - 5 * drive.free_speed
        needed = _over_time(drive, drive.least, leader.times, approach, (0.0, 0.0))
        needed = _on_course_of(leader, drive, np.minimum(needed, until)) + drive.spacing
        leader.least = np.maximum(leader.least, needed)


def _drive(drive: Drive) -> None:
    times = drive.times
    most = np.full(len(times), drive.line)
    wanted = np.minimum(drive.in_model + drive.leeway, drive.line)
    for leader, until in drive.leaders:
        limit = _behind(drive, leader, until, times, leader.clearing_speed)
        # Where a pocket is blocked as it was not in the run, the time at the line comes first.
        most = np.minimum(most, limit if until == math.inf else np.maximum(limit, _in_time(drive)))
        speed = max(leader.last_speed, 2 * _LEAST_CLEARING_SPEED)
        seen = times - _reaction(drive, leader)
        wanted = np.minimum(wanted, _behind(drive, leader, until, seen, speed))
    most = np.maximum(most, drive.origin)
    free_from = max([drive.opens, *(leader.moves_off for leader, _ in drive.leaders)])

    station, now, speed = drive.origin, drive.start, drive.free_speed
    if drive.is_placed and len(times):
        station, speed = min(float(drive.in_model[0]), float(most[0])), 0.5 * speed
    elif drive.before is not None:
        speed = min(drive.before.last_speed, _HURRY * speed)
    stations = []
    paces = np.diff(wanted, append=wanted[-1:]) / STEP
    line, end, free_speed = drive.line, drive.end, drive.free_speed
    rows = np.column_stack([times, wanted, paces, drive.least, most])
    for time, goal, pace, low, high in rows.tolist():
        step = max(time - now, 1e-9)
        punctual = (line - station) / (end - now)
        is_timing = now >= free_from and (punctual > _UNHINDERED * free_speed or end - now < _SOON)
        aim = min(punctual, _HURRY * free_speed) if is_timing else free_speed
        if not (is_timing and goal >= line):
            room = max(goal - station - speed * step / 2, 0.0)
            aim = min(aim, math.sqrt(pace**2 + 2 * _BRAKING * room) + 0.5)
        reached = min(station + min(aim, speed + _ACCELERATION * step) * step, goal)
        reached = max(min(max(reached, low), high), station)
        if step > STEP / 10:
            speed = min((reached - station) / step, _HURRY * free_speed)
        if speed < _STANDING:
            drive.moves_off = time
        station, now = reached, time
        stations.append(station)
    drive.stations, drive.last_speed = np.array(stations), speed


def _reaction(drive: Drive, leader: Drive) -> Floats:
    """It is shorter near an end of the section that the two pass close together."""
    lag = (drive.start - leader.start) / 2 + _FALLING_BACK * (drive.times - drive.start)
    if leader.end < drive.end < math.inf:
        closing = (drive.end - leader.end) / 2 + _FALLING_BACK * (drive.end - drive.times)
        lag = np.minimum(lag, closing)
    return np.minimum(lag, drive.reaction)


def _behind(drive: Drive, leader: Drive, until: float, times: Floats, leaving: float) -> Floats:
    """The furthest station that keeps the spacing, if the leader goes on at the speed `leaving`."""
    first = leader.stations[0] if leader.is_placed and len(leader.stations) else leader.origin
    beyond = 1000.0, 1000.0 * leaving
    ahead = _over_time(leader, leader.stations, times, (leader.start - 1e-6, first), beyond)
    limit = _on_course_of(drive, leader, ahead - drive.spacing)
    return np.where(limit < until, limit, math.inf)


def _over_time(
    drive: Drive,
    stations: Floats,
    times: Floats,
    first: tuple[float, float],
    beyond: tuple[float, float],
) -> Floats:
    """Stations at other times. It comes from `first`, and goes this much `beyond` its end."""
    known: list[ArrayLike] = [(first[0],), drive.times]
    places: list[ArrayLike] = [(first[1],), stations]
    if not drive.is_placed:
        known.insert(1, (drive.start,))
        places.insert(1, (drive.origin,))
    if drive.end < math.inf:
        known.append((drive.end, drive.end + beyond[0]))
        places.append((drive.line, drive.line + beyond[1]))
    return np.asarray(np.interp(times, np.concatenate(known), np.concatenate(places)))


def _on_course_of(drive: Drive, other: Drive, stations: Floats) -> Floats:
    """Ways through a junction differ in length, so places on them are compared by their share."""
    own, others = drive.begin - drive.origin, other.begin - other.origin
    if own == others or min(own, others) <= 0:
        return stations
    return stations + np.minimum(stations - drive.begin, 0) * (own / others - 1)
