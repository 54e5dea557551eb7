"""Read a table with a row for each detector, or lane, and interval."""

import re
import unicodedata
from collections import defaultdict
from pathlib import Path

import numpy as np

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.series import Sample, one_at_a_time
from trm_stochastic.common.wording import time_span
from trm_stochastic.convert.calibration.columns import Columns
from trm_stochastic.convert.calibration.detectors import Detectors, index_of
from trm_stochastic.convert.calibration.options import Options
from trm_stochastic.convert.notes import Notes, one_line

MOST_READINGS, MOST_DETECTORS = 20_000_000, 2_000
_LONGEST_INTERVAL = 3600
# Beyond these, in SI, a value is a code for a fault or is in another unit.
_TOP_SPEED, _TOP_FLOW = 250 / 3.6, 40_000 / 3600
_ALL_LANES = re.compile(r"all|total|sum|gesamt|all lanes", re.I)


def read_detectors(path: Path, options: Options, notes: Notes) -> Detectors:
    """In the order of their positions, which are NaN if nothing gives them."""
    columns = Columns(path, options, notes)
    names, positions = _names_and_positions(columns)
    lanes = columns.texts("lane") if "lane" in columns.names else [""] * len(names)
    series: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    for row, key in enumerate(zip(names, lanes, strict=True)):
        series[key].append(row)
    # Where a detector has rows for all lanes together, those of single lanes would count twice.
    summed = {name for name, lane in series if _ALL_LANES.fullmatch(lane)}
    kept = {
        k: rows for k, rows in series.items() if k[0] not in summed or _ALL_LANES.fullmatch(k[1])
    }
    place_of = _place_of_each(columns, names, positions, options)
    remedy = f"pick some rows of {path} with where = {{ column = value }}"
    size_limits.require_within(MOST_DETECTORS, len(place_of), "detectors", remedy)

    times = columns.times(list(series.values()))
    interval = _interval(columns, times, list(kept.values()))
    width = round(times.max() / interval) + 2
    remedy = f"check the latest time, at {columns.place(int(times.argmax()), 'time')}"
    size_limits.require_within(MOST_READINGS, width * len(place_of), "intervals", remedy)
    slots = np.floor(times / interval + 0.499).astype(np.int64)
    values = _flows_and_densities(columns, interval, options, notes)

    order = sorted(place_of, key=lambda name: (np.nan_to_num(place_of[name]), name))
    number = {name: index for index, name in enumerate(order)}
    grid, lane_count = np.zeros((2, len(order), slots.max() + 1)), np.zeros(len(order), np.int64)
    for (name, lane), rows in kept.items():
        grid[:, number[name]] += _on_grid(columns, rows, slots, values, grid.shape[2], options)
        lane_count[number[name]] += bool(lane) and name not in summed
    if "lanes" in columns.names:
        stated = np.nan_to_num(columns.readings("lanes", 1, 100))
        np.maximum.at(lane_count, [number[name] for name in names], stated.astype(np.int64))
    for name, absent in zip(order, np.isnan(grid[1]).sum(axis=1), strict=True):
        if absent:
            notes.add("dropped", "intervals with no flow or no speed", f"{absent:,} at {name}")
    position = np.array([place_of[name] for name in order])
    return Detectors(order, position, interval, grid[0], grid[1], lane_count)


def _names_and_positions(columns: Columns) -> tuple[list[str], Floats]:
    names = ["detector"] * len(columns.table.lines)
    positions = np.full(len(names), np.nan)
    if "position" in columns.names:
        numbers = columns.numbers("position")
        names = [f"{number:.12g}" for number in numbers]
        positions = numbers * columns.size("position", columns.unit("position"))
    if "detector" in columns.names:
        names = columns.table.convert(columns.names["detector"], _name)
    return names, positions


def _name(text: str) -> str:
    name = one_line(unicodedata.normalize("NFC", text))
    if not name:
        raise InputError("the name is missing")
    return name


def _place_of_each(
    columns: Columns, names: list[str], positions: Floats, options: Options
) -> dict[str, float]:
    place_of: dict[str, float] = {}
    for row, (name, position) in enumerate(zip(names, positions.tolist(), strict=True)):
        if abs(place_of.setdefault(name, position) - position) > 1e-6:
            raise InputError(
                f"{columns.place(row, 'position')}: detector {shown(name)} has another position "
                "further up; give each its own name"
            )
    known = list(place_of)
    for name, position in options.at.items():
        place_of[known[index_of(name, known, f"{columns.table.path}: at")]] = position
    return place_of


def _interval(columns: Columns, times: Floats, series: list[list[int]]) -> float:
    steps = {rows[0]: np.diff(np.unique(times[rows].round(3))) for rows in series}
    usual = {
        row: np.quantile(each, 0.5, method="lower") for row, each in steps.items() if len(each)
    }
    if not usual:
        raise InputError(f"{columns.place(0, 'time')}: no detector has rows for two times")
    interval = float(usual[max(usual, key=lambda row: len(steps[row]))])
    # A logger's clock jitters, and serial dates are rounded.
    for whole in (60, 10, 1):
        if abs(round(interval / whole) * whole - interval) < 0.02 * interval:
            interval = round(interval / whole) * float(whole)
            break
    for row, step in usual.items():
        if len(steps[row]) > 10 and abs(step / interval - 1) > 0.1:
            raise InputError(
                f"{columns.place(row, 'time')}: this detector reads every {time_span(step)} and "
                f"another every {time_span(interval)}; calibrate them apart"
            )
    if interval > _LONGEST_INTERVAL:
        raise InputError(
            f"{columns.place(0, 'time')}: rows are {time_span(interval)} apart, and a diagram "
            "needs intervals of an hour or less"
        )
    return interval


def _flows_and_densities(
    columns: Columns, interval: float, options: Options, notes: Notes
) -> Floats:
    units = {
        role: columns.unit(role) for role in ("flow", "speed", "position") if role in columns.names
    }
    parts = (
        f"{role} {shown(name)}" + (f" in {units[role]}" if role in units else "")
        for role, name in columns.names.items()
    )
    notes.add("assumed", f"the columns are {', '.join(parts)}")
    flow = columns.readings("flow", columns.size("flow", units["flow"], interval), _TOP_FLOW)
    if re.search(r"(lane|ln|pl)\W*$", units["flow"], re.I) and "lane" not in columns.names:
        if options.lanes is None and "lanes" not in columns.names:
            raise InputError(
                f"{columns.place(0, 'flow')}: the flow is for one lane; say lanes = 3 or the like"
            )
        flow *= options.lanes or columns.readings("lanes", 1, 100)
    speed = columns.readings("speed", columns.size("speed", units["speed"]), _TOP_SPEED)
    return np.array([flow, np.where(flow == 0, 0, flow / np.where(speed > 0, speed, np.nan))])


def _on_grid(
    columns: Columns, rows: list[int], slots: Ints, values: Floats, width: int, options: Options
) -> Floats:
    """Flows and densities add up over lanes and repeated rows, as speeds would not."""
    grid = np.full((2, width), np.nan)
    if len(np.unique(slots[rows])) == len(rows):
        grid[:, slots[rows]] = values[:, rows]
        return grid
    for line, column in zip(grid, values, strict=True):
        samples = list(map(Sample, slots[rows].tolist(), column[rows].tolist(), rows))
        settled = one_at_a_time(samples, options.duplicates, columns.table, columns.names["time"])
        line[[int(each.time) for each in settled]] = [each.value for each in settled]
    return grid
