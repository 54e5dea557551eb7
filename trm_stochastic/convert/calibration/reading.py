"""Read tables with a row for each detector, or lane, and interval."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.convert.calibration.columns import Columns, read_columns
from trm_stochastic.convert.calibration.detectors import Detectors
from trm_stochastic.convert.calibration.headings import QUANTITIES
from trm_stochastic.convert.calibration.identities import identify
from trm_stochastic.convert.calibration.imputation import imputed_mask
from trm_stochastic.convert.calibration.intervals import common_interval, slots_of
from trm_stochastic.convert.calibration.joining import WHOLE, Rows, joined
from trm_stochastic.convert.calibration.observed import observed_shares
from trm_stochastic.convert.calibration.options import Options
from trm_stochastic.convert.calibration.shared_times import shared_times
from trm_stochastic.convert.calibration.sources import find_sources
from trm_stochastic.convert.calibration.time_column import TimeColumn
from trm_stochastic.convert.notes import Notes

MOST_READINGS = 20_000_000
# Beyond these, in SI, a value is a code for a fault or is in another unit.
_TOP_SPEED, _TOP_FLOW = 250 / 3.6, 40_000 / 3600
_ALL_LANES = re.compile(r"all|total|sum|gesamt|all lanes", re.I)
_LANE_NUMBER = re.compile(r"(?:lane|ln|l)?[\s_-]*0*(\d+)(?:\.0)?", re.I)
_PER_LANE = re.compile(r"(lane|ln|pl)\W*$", re.I)

# The rows of one table, by detector and lane.
RowsByLane = dict[tuple[str, str], list[int]]


def read_detectors(paths: Sequence[Path], options: Options, notes: Notes) -> Detectors:
    """In the order of their positions, which are NaN if nothing gives them.

    Imputed readings are marked, and are still there.
    """
    tables = read_columns(find_sources(paths, options, notes), options, notes)
    names, place_of = identify(tables, options)
    series = [_rows_by_lane(table, each) for table, each in zip(tables, names, strict=True)]
    interval, slots = _intervals(tables, series, len(place_of), notes)
    _refuse_rival_sheets(tables, slots, options)
    rows = _all_rows(tables, slots, interval, notes)
    lanes_of = _rows_of_each(tables, series)
    order = _with_both_quantities(lanes_of, rows, notes)
    order.sort(key=lambda name: (np.nan_to_num(place_of[name]), name))

    width = int(rows.slot.max()) + 1
    flow, density, observed = np.empty((3, len(order), width))
    for at, name in enumerate(order):
        found = joined(name, lanes_of[name], rows, width, options.duplicates)
        flow[at], density[at], observed[at] = found
    if len(tables) > 1 and not (density > 0).any() and np.isfinite(rows.speed).any():
        raise InputError(
            f"{_first_of_each(tables)}: no detector has a flow and a speed at the same time; "
            "check that the tables are for the same days, and that their dates are written alike"
        )
    for name, absent in zip(order, np.isnan(density).sum(axis=1), strict=True):
        if absent:
            notes.add("dropped", "intervals with no flow or no speed", f"{absent:,} at {name}")
    position = np.array([place_of[name] for name in order])
    stated = _stated_lanes(tables, names)
    lanes = np.array([max(_lanes_seen(lanes_of[name]), stated[name]) for name in order], np.int64)
    imputed = imputed_mask(order, observed, options, notes)
    return Detectors(order, position, interval, flow, density, lanes, imputed)


def _lane(text: str) -> str:
    numbered = _LANE_NUMBER.fullmatch(text)
    return numbered[1] if numbered else text.casefold()


def _rows_by_lane(table: Columns, names: list[str]) -> RowsByLane:
    lanes = [WHOLE] * len(table)
    if "lane" in table.names:
        lanes = table.table.convert(table.names["lane"], _lane)
    series: RowsByLane = defaultdict(list)
    for row, key in enumerate(zip(names, lanes, strict=True)):
        series[key].append(row)
    # Where a detector has rows for all lanes together, those of single lanes would count twice.
    sums = {name: rows for (name, lane), rows in series.items() if _ALL_LANES.fullmatch(lane)}
    kept = {key: rows for key, rows in series.items() if key[0] not in sums}
    return kept | {(name, WHOLE): rows for name, rows in sums.items()}


def _intervals(
    tables: list[Columns], series: list[RowsByLane], detectors: int, notes: Notes
) -> tuple[float, list[Ints]]:
    rows = [list(each.values()) for each in series]
    time_columns = [
        TimeColumn(table, its_rows, len(tables) == 1, notes)
        for table, its_rows in zip(tables, rows, strict=True)
    ]
    times = shared_times(time_columns, notes)
    interval = common_interval(tables, times, rows)
    last = int(np.argmax([each.max() for each in times]))
    width = round(times[last].max() / interval) + 2
    remedy = f"check the latest time, at {tables[last].place(int(times[last].argmax()), 'time')}"
    size_limits.require_within(MOST_READINGS, width * detectors, "intervals", remedy)
    return interval, slots_of(tables, times, interval)


def _refuse_rival_sheets(tables: list[Columns], slots: list[Ints], options: Options) -> None:
    """Sheets for the same hours may be two directions or two roads, which nobody asked to join."""
    if options.sheet:
        return
    for (one, its_slots), (other, other_slots) in combinations(zip(tables, slots, strict=True), 2):
        shared = [role for role in QUANTITIES if role in one.names and role in other.names]
        is_same_file = one.table.path == other.table.path
        if shared and is_same_file and len(np.intersect1d(its_slots, other_slots)) > 1:
            first, second = shown(one.table.sheet), shown(other.table.sheet)
            raise InputError(
                f"{one.table.path}: sheets {first} and {second} both have {shared[0]}s for the "
                f"same times; say sheet = {first} or the like for each sheet to read"
            )


def _all_rows(tables: list[Columns], slots: list[Ints], interval: float, notes: Notes) -> Rows:
    for table in tables:
        notes.add("assumed", _columns_in_words(table), table.source.label if tables[1:] else None)
    return Rows(
        tables,
        np.repeat(np.arange(len(tables)), list(map(len, tables))),
        np.concatenate(slots),
        np.concatenate([_flows(table, interval) for table in tables]),
        np.concatenate([_speeds(table) for table in tables]),
        np.concatenate([observed_shares(table, notes) for table in tables]),
    )


def _columns_in_words(table: Columns) -> str:
    parts = []
    for role, name in table.names.items():
        unit = f" in {table.unit(role)}" if role in (*QUANTITIES, "position") else ""
        parts.append(f"{role} {shown(name)}{unit}")
    return f"the columns are {', '.join(parts)}"


def _flows(table: Columns, interval: float) -> Floats:
    if "flow" not in table.names:
        return np.full(len(table), np.nan)
    unit = table.unit("flow")
    flow = table.readings("flow", table.size("flow", unit, interval), _TOP_FLOW)
    if not _PER_LANE.search(unit):
        return flow
    is_whole = np.ones(len(table), bool)
    if "lane" in table.names:
        is_whole = np.array([bool(_ALL_LANES.fullmatch(lane)) for lane in table.texts("lane")])
    if not is_whole.any():
        return flow
    if table.options.lanes is None and "lanes" not in table.names:
        raise InputError(
            f"{table.place(int(is_whole.argmax()), 'flow')}: the flow is for one lane; "
            "say how many the road has, as in lanes = 3"
        )
    lanes = table.options.lanes or table.readings("lanes", 1, 100)
    return np.where(is_whole, flow * lanes, flow)


def _speeds(table: Columns) -> Floats:
    if "speed" not in table.names:
        return np.full(len(table), np.nan)
    return table.readings("speed", table.size("speed", table.unit("speed")), _TOP_SPEED)


def _rows_of_each(tables: list[Columns], series: list[RowsByLane]) -> dict[str, dict[str, Ints]]:
    """By detector and lane, counted through all tables."""
    parts: dict[str, dict[str, list[Ints]]] = defaultdict(lambda: defaultdict(list))
    offset = 0
    for table, its_series in zip(tables, series, strict=True):
        for (name, lane), rows in its_series.items():
            parts[name][lane].append(offset + np.array(rows))
        offset += len(table)
    return {
        name: {lane: np.concatenate(each) for lane, each in lanes.items()}
        for name, lanes in parts.items()
    }


def _with_both_quantities(
    lanes_of: dict[str, dict[str, Ints]], rows: Rows, notes: Notes
) -> list[str]:
    lacking = {}
    for name, lanes in lanes_of.items():
        for role in QUANTITIES:
            if not any(rows.have(role, each).any() for each in lanes.values()):
                lacking[name] = role
                notes.add("dropped", f"detectors that are in no table of {role}s", name)
    if len(lacking) == len(lanes_of):
        example = {role: name for name, role in reversed(lacking.items())}
        raise InputError(
            f"{_first_of_each(rows.tables)}: no detector is in both, as the flows are for "
            f"{shown(example['speed'])} and the speeds for {shown(example['flow'])}; "
            "give both tables the same column of names or of positions"
        )
    return [name for name in lanes_of if name not in lacking]


def _first_of_each(tables: list[Columns]) -> str:
    firsts = [next(table for table in tables if role in table.names) for role in QUANTITIES]
    return " and ".join(dict.fromkeys(table.source.label for table in firsts))


def _lanes_seen(lanes: dict[str, Ints]) -> int:
    return len(lanes.keys() - {WHOLE})


def _stated_lanes(tables: list[Columns], names: list[list[str]]) -> dict[str, int]:
    most: dict[str, int] = defaultdict(int)
    for table, its_names in zip(tables, names, strict=True):
        if "lanes" in table.names:
            stated = np.nan_to_num(table.readings("lanes", 1, 100)).astype(np.int64)
            for name, lanes in set(zip(its_names, stated.tolist(), strict=True)):
                most[name] = max(most[name], lanes)
    return most
