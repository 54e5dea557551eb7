"""Write the approach as a scenario file that a person can read and edit."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.convert.event_log.cycles import counts_between
from trm_stochastic.convert.event_log.fit import Fit, Lane
from trm_stochastic.convert.toml_text import amount, quoted, quoted_list
from trm_stochastic.scenario.logged_greens import LoggedGreen

STOP_BAR = "stop bar"
_LEAST_SHARE = 0.002
_MOST_RECORDS = 250_000
_TIMES_IN_A_LINE = 7
_STEP = 10.0  # of the demand of those who join during a green


class Stated(NamedTuple):
    """What the scenario says of the way that a queue leaves."""

    start_up: float
    headway: float
    travel_time: float  # of a lone vehicle


@dataclass(frozen=True)
class _Street:
    """What all roads share."""

    speed: float
    headway: float
    travel_time: float
    cells: int

    @property
    def cell(self) -> float:
        """It takes one headway to cross. A queue then starts and ends on time."""
        return round(self.speed * self.headway, 2)

    @property
    def lead(self) -> float:
        """How long before its advance count a vehicle sets out. Entering takes a headway."""
        return (self.cells + 1) * self.headway - self.travel_time

    def road(self, name: str, lanes: int = 1) -> list[str]:
        return [
            f"\n[[road]]\nname = {quoted(name)}",
            f"length = {amount(self.cells * self.cell, 'm')}",
            f"cells = {self.cells}",
            f"lanes = {lanes}",
        ]

    def entry(self, arrivals: Floats) -> Iterator[str]:
        yield f"# The advance counts, shifted by {-self.lead:+.1f} s to reach the line on time"
        times = (amount(time, "s", 1) for time in (arrivals - self.lead).clip(0))
        yield from _list("entry.times", times, _TIMES_IN_A_LINE)


def scenario_text(
    title: str,
    fit: Fit,
    greens: list[LoggedGreen],
    stop_bar: tuple[int, ...],
    speed: float,
    end: float,
    stated: Stated,
) -> str:
    """Each lane is a road, since a long queue cannot use the green that a short one leaves."""
    discharge = fit.discharge
    cells = max(2, round(fit.travel_time.value / discharge.counted_headway))
    street = _Street(speed, stated.headway, stated.travel_time, cells)
    record_every = math.ceil(end / _MOST_RECORDS)
    duration = record_every * math.ceil(end / record_every)
    lanes = [f"lane {channel}" for channel in stop_bar]
    always = ["on red"] if len(fit.not_waiting) else []
    turns = [f"{name} -> exit" for name in (*lanes, *always)]
    lines = [
        f"title = {quoted(title)}",
        f"duration = {amount(duration, 's')}",
        f"record_every = {amount(record_every, 's')}",
        "\n[vehicles]",
        f"headway_cv = {min(discharge.variation.value, 1):.3f}",
        f"start_up = {amount(stated.start_up, 's')}",
        f"amber_used = {amount(fit.amber_used.value, 's')}",
        "\n[defaults]",
        f"free_speed = {amount(3.6 * speed, 'km/h')}",
        f"capacity = {amount(3600 / street.headway, 'veh/h', 0)}",
        f'\n[[detector]]\nname = {quoted(STOP_BAR)}\nroad = "exit"\nat = "0 m"',
        f'\n[[junction]]\nname = "approach"\nturns = {quoted_list(turns)}',
        *_signal(greens, lanes, always),
    ]
    for name, lane in zip(lanes, fit.lanes, strict=True):
        lines += street.road(name)
        lines += street.entry(lane.arrivals) if len(lane.arrivals) else []
    if always:
        lines += [*street.road("on red"), *street.entry(fit.not_waiting)]
    lines += street.road("exit", len(turns))
    switches = [each.amber + fit.amber_used.value for each in greens]
    switches += [time for each in greens for time in np.arange(each.green, each.amber, _STEP)]
    starts = (np.array(switches) - street.travel_time - street.lead).round().clip(0, duration)
    steps = np.unique(np.append(starts, [0, duration]))
    for name, lane in zip(lanes, fit.lanes, strict=True):
        lines += _ramps(name, lane, street, steps)
    return "\n".join(lines) + "\n"


def _list(key: str, items: Iterable[str], in_a_line: int) -> Iterator[str]:
    texts = list(items)
    yield f"{key} = ["
    for first in range(0, len(texts), in_a_line):
        yield f"    {', '.join(texts[first : first + in_a_line])},"
    yield "]"


def _ramps(name: str, lane: Lane, street: _Street, steps: Floats) -> Iterator[str]:
    """Those who join are a share of the arrivals between each two `steps`."""
    if lane.leaving >= _LEAST_SHARE:
        yield "\n# Advance counts that never reach the stop bar"
        yield f'[[off_ramp]]\nname = "{name} loses"\nroad = "{name}"'
        yield f"at = {amount(street.cell, 'm')}\nshare = {lane.leaving:.4f}"
    if lane.joining >= _LEAST_SHARE:
        yield "\n# Vehicles that the advance detectors do not see, in step with those that they do"
        yield f'[[on_ramp]]\nname = "{name} gains"\nroad = "{name}"\nat = "0 m"'
        flows = counts_between(lane.arrivals - street.lead, steps[:-1], steps[1:]) / np.diff(steps)
        # They join before the off-ramp, which takes its share of them too.
        flows = 3600 * flows * lane.joining / (1 - lane.leaving)
        demand = (
            f"{{ start = {amount(steps[step], 's')}, value = {amount(flows[step], 'veh/h', 1)} }}"
            for step in np.flatnonzero(np.diff(flows, prepend=-1))
        )
        yield from _list("demand", demand, 2)


def _signal(greens: list[LoggedGreen], lanes: list[str], always: list[str]) -> list[str]:
    start, end, red = np.array([each[:3] for each in greens]).T
    green, amber = (np.median(each).round(1) for each in (end - start, red - end))
    rest = max(np.median(start[1:] - end[:-1]) - amber, 1)
    rows = (
        f'[{amount(each.green, "s")}, {amount(each.amber, "s")}, "green", '
        f"{amount(each.red - each.amber, 's')}]"
        for each in greens
    )
    return [
        "\n# The median times of the log, which hold if the controller is taken away",
        '[[signal]]\njunction = "approach"',
        f"amber = {amount(amber, 's')}",
        *([f"always = {quoted_list(always)}"] if always else []),
        "phases = [",
        f'    {{ name = "green", turns = {quoted_list(lanes)}, green = {amount(green, "s")}, '
        f"clearance = {amount(amber, 's')} }},",
        f'    {{ name = "red", turns = [], green = {amount(rest, "s", 1)} }},',
        "]",
        '\n[[controller]]\nkind = "replay"\nsignal = "approach"\nafter = "red"',
        "# The start and the end of each green, its phase, and the length of its amber",
        *_list("log", rows, 2),
    ]
