"""The vehicles of the first replica, as the page plays them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from trm_stochastic.common.arrays import Records
from trm_stochastic.common.runs import begins_run
from trm_stochastic.network.network import Network
from trm_stochastic.studies.player.courses import Courses, fork_of
from trm_stochastic.studies.player.driving import STEP, Drive, drive_all
from trm_stochastic.studies.player.lamps import Lamp, Lamps
from trm_stochastic.studies.player.lane_choice import choose_lanes, first_lane
from trm_stochastic.studies.player.street_plan import Street
from trm_stochastic.studies.player.visits import Section, Visit, visits_of, waiting_cells_of_ramps

MOST_VEHICLE_SECONDS = 2_000_000
MOST_ROAD_VISITS = 60_000
_PER_METRE = 20  # the page holds stations to this part of a metre
_LEAST_LEEWAY, _LEEWAY_IN_CELLS = 30.0, 1.5
# Vehicles react a little sooner than the diagram says, so that a short headway needs no rush.
_REACTION_SHARE = 0.8


def playable_until(network: Network, passages: Records, begin: float, end: float) -> float:
    """The time up to which the vehicles fit into a page. It is `begin` if none of them do."""
    own = passages[(passages["first_cell"] < network.road_cells) & ~(passages["end"] <= begin)]
    own = own[np.argsort(own["vehicle"], kind="stable")]
    starts, ends = np.fmax(own["start"], begin), np.fmin(own["end"], end)
    cells = own["first_cell"]
    entries = np.sort(starts[begins_run(own["vehicle"]) | np.isin(cells, network.first_cell)])

    def fits(until: float) -> bool:
        seconds = (np.minimum(ends, until) - starts).clip(0).sum()
        visits = int(entries.searchsorted(until))
        return float(seconds) <= MOST_VEHICLE_SECONDS and visits <= MOST_ROAD_VISITS

    if fits(end):
        return end
    low, high = 0, math.ceil((end - begin) / 10)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if fits(begin + 10 * middle) else (low, middle)
    return begin + 10 * low


def traffic_data(
    network: Network,
    streets: Sequence[Street],
    lamps: Lamps,
    passages: Records,
    classes: Records,
    span: tuple[float, float],
) -> dict[str, Any]:
    visits = visits_of(network, passages, *span)
    choose_lanes(visits, streets)
    courses = Courses(streets)
    course = [courses.number_of(visit) for visit in visits]
    lamp_at = _lamps_at_ends(network, lamps)
    drives: dict[Visit, Drive] = {}
    for visit, number in zip(visits, course, strict=True):
        road, _, boundary = visit.section
        lamp = lamp_at.get((road, boundary, None)) or lamp_at.get((road, boundary, visit.next_road))
        origin = float(courses.ribbons[number].station[0])
        drives[visit] = _drive_of(visit, network, streets[road], origin, lamp, span)
        if visit.before is not None:
            drives[visit].before = drives[visit.before]
    _line_up(drives, network, streets)
    drive_all(list(drives.values()))

    numbers = {visit: number for number, visit in enumerate(visits)}
    vehicle = np.array([visit.vehicle for visit in visits], np.int32)
    # Whole steps from the start of the course are small numbers, which compress well.
    steps = [
        np.diff(np.round((each.stations - each.origin) * _PER_METRE), prepend=0)
        for each in drives.values()
    ]
    assert network.scenario.vehicles is not None
    return {
        "span": span,
        "step": STEP,
        "perMetre": _PER_METRE,
        "courses": [ribbon.flat() for ribbon in courses.ribbons],
        "classes": [
            {"name": each.name, "isHeavy": each.headway_factor > 1}
            for each in network.scenario.vehicles.fleet
        ],
        "vehicle": vehicle,
        "vehicleClass": classes[vehicle].astype(np.uint8),
        "road": np.array([visit.section.road for visit in visits], np.int32),
        "course": np.array(course, np.int32),
        "before": np.array([numbers[v.before] if v.before else -1 for v in visits], np.int32),
        "start": np.array([visit.start for visit in visits], float),
        "end": np.array([visit.end for visit in visits], float),
        "spacing": np.array([each.spacing for each in drives.values()], np.float32),
        "samples": np.array([len(each) for each in steps], np.int32),
        "steps": np.concatenate([[], *steps]).astype(np.int32),
        "waiting": _waiting(network, streets, passages, span),
    }


def _lamps_at_ends(network: Network, lamps: Lamps) -> dict[tuple[int, int, int | None], Lamp]:
    """By the road, the boundary and, for a signal, the next road."""
    found: dict[tuple[int, int, int | None], Lamp] = {}
    for number, lamp in lamps.of_light.items():
        line = network.stop_lines[number]
        found[network.road_index[line.road.name], line.boundary, None] = lamp
    for number, lamp in lamps.of_turn.items():
        way = network.turns[number].movement
        road = network.road_index[way.from_]
        found[road, network.roads[road].cell_count, network.road_index[way.to]] = lamp
    return found


def _drive_of(
    visit: Visit,
    network: Network,
    street: Street,
    origin: float,
    lamp: Lamp | None,
    span: tuple[float, float],
) -> Drive:
    road, diagrams = visit.section.road, network.diagrams
    begin, line = street.station(visit.section.first), street.station(visit.section.last)
    steps = math.ceil((span[1] - span[0]) / STEP) + 1
    first = math.ceil((visit.start - span[0]) / STEP)
    times = span[0] + STEP * np.arange(first, math.ceil(min((visit.end - span[0]) / STEP, steps)))

    cell = (street.end - street.begin) / street.cell_count
    stations = street.begin + cell * visit.boundaries
    if not visit.is_placed:
        stations[0] = origin
    true_speed = float(diagrams.free_speed[road])
    free_speed = true_speed * max((line - origin) / (line - begin), 1) ** 0.5
    free_speed *= max((street.end - street.begin) / street.length, 1)
    passes = visit.times
    if visit.end == math.inf:  # it drives up as far as its last cell allows
        passes = np.append(passes[:-1], passes[-2] + cell / free_speed)
    headway = diagrams.lanes[road] / diagrams.capacity[road]
    reaction = headway - diagrams.lanes[road] / diagrams.jam[road] / true_speed
    return Drive(
        start=visit.start,
        end=visit.end,
        times=times,
        in_model=np.interp(times, passes, stations),
        origin=origin,
        begin=begin,
        line=line,
        free_speed=free_speed,
        reaction=_REACTION_SHARE * min(float(reaction), 1.5),
        leeway=max(_LEAST_LEEWAY, _LEEWAY_IN_CELLS * cell),
        opens=lamp.last_green_start(visit.end) if lamp and visit.end < math.inf else -math.inf,
        is_placed=visit.is_placed,
    )


def _line_up(drives: dict[Visit, Drive], network: Network, streets: Sequence[Street]) -> None:
    """Give each drive its spacing and its leaders."""
    on_section: defaultdict[Section, list[Visit]] = defaultdict(list)
    for visit in drives:
        on_section[visit.section].append(visit)
    for section, visits in on_section.items():
        street, diagrams = streets[section.road], network.diagrams
        # A junction takes some of a road's length, and all that the model stores must still fit.
        spacing = float(diagrams.lanes[section.road] / diagrams.jam[section.road])
        room = _room(visits, drives)
        spacing *= min(max((street.end - street.begin) / street.length, 0.85), 1)
        spacing = min(spacing, room / _most_in_a_lane(visits))
        in_lane: defaultdict[int, list[Drive]] = defaultdict(list)
        for visit in visits:
            drive = drives[visit]
            drive.spacing = spacing
            for lane, earlier in in_lane.items():
                until = _shared_until(street, section, visit, lane)
                if until is None:
                    continue
                # Only where no lane was to be had does a vehicle leave before one that is ahead.
                ahead = (e for e in earlier[:-9:-1] if until < math.inf or e.end <= drive.end)
                leader = next(ahead, None)
                if leader is not None and leader.end > drive.start - 5:
                    drive.leaders.append((leader, until))
            in_lane[visit.lane].append(drive)


def _room(visits: Sequence[Visit], drives: dict[Visit, Drive]) -> float:
    """The length of a section, and of the shortest way into it through a junction."""
    own = [drives[visit] for visit in visits]
    way_in = min((each.begin - each.origin for each in own if each.before), default=0.0)
    return own[0].line - own[0].begin + way_in


def _most_in_a_lane(visits: Sequence[Visit]) -> int:
    most = 1
    for lane in {visit.lane for visit in visits}:
        starts = [visit.start for visit in visits if visit.lane == lane]
        ends = np.sort([visit.end for visit in visits if visit.lane == lane])
        present = np.arange(1, len(starts) + 1) - ends.searchsorted(starts, side="right")
        most = max(most, int(present.max()))
    return most


def _shared_until(street: Street, section: Section, visit: Visit, lane: int) -> float | None:
    """The station up to which a visit drives behind those that are bound for this lane."""
    if lane == visit.lane:
        return math.inf
    entered = street.section.entered_by(lane, section.first)
    if entered != first_lane(visit, street):
        return None
    return min(fork_of(street, each) for each in (lane, visit.lane) if each != entered) - 1


def _waiting(
    network: Network, streets: Sequence[Street], passages: Records, span: tuple[float, float]
) -> dict[str, Any]:
    """When each vehicle waits to enter, and the spot on the map of each place to wait."""
    is_waiting = passages["first_cell"] >= network.road_cells
    own = passages[is_waiting & ~(passages["end"] <= span[0]) & ~(passages["start"] > span[1])]
    cells, place = np.unique(own["first_cell"], return_inverse=True)
    reactions, places = network.reactions, []
    ramp_cells = waiting_cells_of_ramps(network)
    for cell in cells.tolist():
        road = network.cells.road[cell]
        street = streets[road]
        boundary = int(reactions.target[reactions.source == cell][0]) - street.cells.start
        kerb_lane = street.lanes_in(boundary)[-1]
        spot = street.ribbon.at(street.begin).shifted(street.outer_edge + 4)
        if cell in ramp_cells:
            spot = street.ramp(boundary, kerb_lane, is_entering=True)
        # Every vehicle spends the time of one cell there, even on an empty road.
        usual = network.cells.length[cell] / network.diagrams.free_speed[road]
        places.append({"spot": spot.flat()[:5], "usualStay": float(usual)})
    return {
        "places": places,
        "place": place.astype(np.int32),
        "start": np.fmax(own["start"], span[0]),
        "end": np.nan_to_num(own["end"], nan=np.inf, posinf=np.inf),
    }
