"""Write a designed junction as a scenario that is easy to read and to edit."""

from collections.abc import Iterable, Iterator

from trm_stochastic.common.tables.clock import HOUR
from trm_stochastic.convert.counts.design import Design
from trm_stochastic.convert.counts.lanes import Approach, opposing
from trm_stochastic.convert.counts.loads import CRITICAL_GAP, FOLLOW_UP
from trm_stochastic.convert.counts.movements import LEGS, Movement, leg_of
from trm_stochastic.convert.counts.options import Options
from trm_stochastic.convert.counts.peak_hour import spelt
from trm_stochastic.convert.counts.storage import CELL
from trm_stochastic.convert.toml_text import amount, quoted, quoted_list

JUNCTION = "junction"

_EXIT_LENGTH = 300.0
_TOWARD = dict(zip(LEGS, [(0, 1), (1, 0), (0, -1), (-1, 0)], strict=True))


def scenario_text(title: str, design: Design, options: Options) -> str:
    tables = [
        _head(title, design, options),
        ["[vehicles]"],
        [
            "[defaults]",
            f"free_speed = {amount(3.6 * options.speed, 'km/h')}",
            f"capacity = {amount(3600 * options.saturation_flow, 'veh/h')}  # of a lane, in green",
            f"cell_length = {amount(CELL, 'm')}",
        ],
        *_roads(design),
        ["[[junction]]", f"name = {quoted(JUNCTION)}", "x = 0", "y = 0"],
        *(
            _turn(movement, approach, design, options)
            for approach in design.approaches.values()
            for movement in approach.movements
        ),
        *_signal(design),
        *(_flow(movement, design, options) for movement in design.profiles),
    ]
    return "\n".join("\n".join(lines) + "\n" for lines in tables)


def _head(title: str, design: Design, options: Options) -> list[str]:
    hour, lines = design.hour, [f"title = {quoted(title)}"]
    if hour.counts.has_times:
        lines.append(f"start_time = {quoted(spelt(hour.counts, hour.start - options.warm_up))}")
    lines.append(f"duration = {_span(HOUR + options.warm_up)}")
    if options.warm_up:
        lines.append(f"warm_up = {_span(options.warm_up)}")
    return [*lines, 'record_every = "5 s"']


def _roads(design: Design) -> Iterator[list[str]]:
    for name, approach in design.approaches.items():
        leg, length = leg_of(name), design.lengths[name].approach
        yield [
            f"[[road]]  # {name}, with the lanes {','.join(approach.lanes)} at the stop line",
            f'name = "{leg} in"',
            f"length = {amount(length, 'm')}",
            f"lanes = {len(approach.own_lanes)}",
            f"shape = [{_point(leg, length)}, [0, 0]]",
        ]
    for leg in LEGS:
        lanes = [
            approach.lane_count(movement.turn)
            for approach in design.approaches.values()
            for movement in approach.movements
            if movement.to_leg == leg
        ]
        if lanes:
            yield [
                "[[road]]",
                f'name = "{leg} out"',
                f"length = {amount(_EXIT_LENGTH, 'm')}",
                f"lanes = {max(lanes)}",
                f"shape = [[0, 0], {_point(leg, _EXIT_LENGTH)}]",
            ]


def _turn(movement: Movement, approach: Approach, design: Design, options: Options) -> list[str]:
    lines = [
        "[[junction.turns]]",
        f"name = {quoted(movement.name)}",
        f'from = "{movement.from_leg} in"',
        f'to = "{movement.to_leg} out"',
    ]
    pockets = design.lengths[approach.name].pockets
    if movement in pockets:
        lines.append(f"pocket = {amount(pockets[movement], 'm')}")
        lines.append(f"lanes = {approach.lane_count(movement.turn)}")
    elif len(approach.own_lanes) > 1:
        own = [n for n, lane in enumerate(approach.own_lanes, start=1) if movement.turn in lane]
        lines.append(f"lanes = {own}")
    if movement.turn != "T":
        lines.append(f"capacity = {amount(design.loads.saturation_flow(movement), 'veh/h', 0)}")
    if any(movement in phase.permitted for phase in design.plan.phases):
        majors = opposing(approach.name, design.volumes, options.drive_on)
        lines.append(f"gives_way_to = {_names(majors)}")
        lines.append(f"critical_gap = {amount(CRITICAL_GAP, 's')}")
        lines.append(f"follow_up = {amount(FOLLOW_UP, 's')}")
    return lines


def _signal(design: Design) -> Iterator[list[str]]:
    plan = design.plan
    yield [
        f"[[signal]]  # a cycle of {plan.cycle:g} s",
        f"junction = {quoted(JUNCTION)}",
        f"clearance = {amount(plan.clearance, 's')}  # amber and red, after each green",
    ]
    for phase, green in zip(plan.phases, plan.greens, strict=True):
        yield [
            "[[signal.phases]]",
            f"name = {quoted(phase.name)}",
            f"turns = {_names(phase.turns)}",
            *([f"permitted = {_names(phase.permitted)}"] if phase.permitted else []),
            f"green = {amount(green, 's', 3)}",
        ]


def _flow(movement: Movement, design: Design, options: Options) -> list[str]:
    interval, profile = design.hour.counts.interval, design.profiles[movement]
    unit = "veh/h" if interval == HOUR else f"veh/{interval / 60:g}min"
    if interval % 60:
        unit = f"veh/{interval:g}s"
    first = -(-options.warm_up % interval)  # the run may begin within an interval
    starts = (_span(max(first + n * interval, 0)) for n in range(len(profile)))
    steps = [
        f"    {{ start = {start}, value = {amount(count, unit, 4)} }},"
        for start, count in zip(starts, profile, strict=True)
    ]
    demand = ["demand = [", *steps, "]"]
    return [
        f"[[flow]]  # {design.volumes[movement]:,g} in the hour",
        f"name = {quoted(movement.name)}",
        f'route = ["{movement.from_leg} in", "{movement.to_leg} out"]',
        *(demand if len(steps) > 1 else [f"demand = {amount(profile[0], unit, 4)}"]),
    ]


def _span(seconds: float) -> str:
    return amount(seconds, "s", 6) if seconds % 60 else amount(seconds / 60, "min")


def _point(leg: str, distance: float) -> str:
    east, north = (amount(distance * part, "m") if part else "0" for part in _TOWARD[leg])
    return f"[{east}, {north}]"


def _names(movements: Iterable[Movement]) -> str:
    return quoted_list(movement.name for movement in movements)
