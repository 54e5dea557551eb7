"""Join the flows and speeds of all rows on their detector, lane and interval."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Bools, Floats, Ints
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.series import Duplicates
from trm_stochastic.convert.calibration.columns import Columns
from trm_stochastic.convert.calibration.headings import QUANTITIES

WHOLE = ""  # the lane of a row that is for all lanes


@dataclass(frozen=True)
class Rows:
    """The rows of all tables, end to end. A quantity that a table lacks is NaN."""

    tables: list[Columns]
    table: Ints  # the index of each row's table
    slot: Ints  # the interval
    flow: Floats
    speed: Floats
    observed: Floats

    def have(self, role: str, rows: Ints) -> Bools:
        return np.array([role in table.names for table in self.tables])[self.table[rows]]

    def origin(self, row: int) -> tuple[Columns, int]:
        """The table of a row, and its index there."""
        return self.tables[self.table[row]], row - int(np.searchsorted(self.table, self.table[row]))

    def place(self, row: int, role: str) -> str:
        table, index = self.origin(row)
        return table.place(index, role)


class Series(NamedTuple):
    """Of one lane or detector, by interval, with NaN where no row tells."""

    flow: Floats
    speed: Floats
    observed: Floats


def density_of(flow: Floats, speed: Floats) -> Floats:
    return np.where(flow == 0, 0, flow / np.where(speed > 0, speed, np.nan))


def joined(
    name: str, lanes: dict[str, Ints], rows: Rows, width: int, rule: Duplicates | None
) -> tuple[Floats, Floats, Floats]:
    """The flow, the density and the least share observed of one detector, given its rows by lane.

    Flows and densities add up over lanes, as speeds would not.
    """
    by_lane = {lane: _series(each, rows, width, rule) for lane, each in lanes.items()}
    observed = np.fmin.reduce([series.observed for series in by_lane.values()])
    nothing = np.full(width, np.nan)
    whole = by_lane.pop(WHOLE, Series(nothing, nothing, nothing))
    density = density_of(whole.flow, whole.speed)
    if not by_lane:
        return whole.flow, density, observed
    _require_matching_lanes(name, lanes, rows)
    flow = np.sum([series.flow for series in by_lane.values()], axis=0)
    summed = np.sum([density_of(series.flow, series.speed) for series in by_lane.values()], axis=0)
    summed = np.where(np.isnan(summed), density_of(flow, whole.speed), summed)
    use_whole = np.isfinite(density) | np.isnan(flow)
    return np.where(use_whole, whole.flow, flow), np.where(use_whole, density, summed), observed


def _require_matching_lanes(name: str, lanes: dict[str, Ints], rows: Rows) -> None:
    counted, timed = (
        {lane for lane, each in lanes.items() if rows.have(role, each).any()}
        for role in ("flow", "speed")
    )
    for lane in sorted(timed - counted - {WHOLE}):
        raise InputError(
            f"{rows.place(lanes[lane][0], 'lane')}: this lane of {shown(name)} has speeds but no "
            "flows to weigh them by; give the flows of the same lanes, or one speed for all lanes"
        )


def _series(chosen: Ints, rows: Rows, width: int, rule: Duplicates | None) -> Series:
    series = Series(*np.full((3, width), np.nan))
    for role, line in (("flow", series.flow), ("speed", series.speed)):
        having = chosen[rows.have(role, chosen)]
        having = having[np.argsort(rows.slot[having], kind="stable")]
        slots, starts, counts = np.unique(rows.slot[having], return_index=True, return_counts=True)
        values, observed = getattr(rows, role)[having[starts]], rows.observed[having[starts]]
        groups = {at: having[starts[at] :][: counts[at]] for at in np.flatnonzero(counts > 1)}
        if rule is None:
            _refuse_repeats(list(groups.values()), len(slots), role, rows)
        for at, group in groups.items():
            used = _rows_used(group, role, rows, rule)
            values[at] = _combined(used, role, rows, rule)
            observed[at] = rows.observed[used].min()
        line[slots] = values
        series.observed[slots] = np.fmin(series.observed[slots], observed)
    return series


def _rows_used(group: Ints, role: str, rows: Rows, rule: Duplicates | None) -> Ints:
    """A table with an empty cell does not contradict one with a reading."""
    telling = rows.table[group[np.isfinite(getattr(rows, role)[group])]]
    if len(telling):
        group = group[np.isin(rows.table[group], telling)]
    if rule == "first":
        return group[:1]
    return group[-1:] if rule == "last" else group


def _combined(used: Ints, role: str, rows: Rows, rule: Duplicates | None) -> float:
    flow, speed = rows.flow[used], rows.speed[used]
    if role == "flow" and rule in ("sum", "mean"):
        return float(flow.sum() if rule == "sum" else flow.mean())
    values = flow if role == "flow" else speed
    if rule is None or _agree(values):
        return float(values[0])
    if not rows.have("flow", used).all():
        if rule == "sum":
            raise InputError(
                f"{rows.place(used[1], 'speed')}: repeated speeds cannot be added without their "
                'flows; if the rows are lanes, name their column with lane = "..."'
            )
        flow = np.ones(len(used))
    density = density_of(flow, speed).sum()
    return float(flow.sum() / density) if density > 0 else np.nan


def _agree(values: Floats) -> bool:
    return bool(np.allclose(values, values[0], rtol=1e-6, atol=0, equal_nan=True))


def _refuse_repeats(groups: list[Ints], intervals: int, role: str, rows: Rows) -> None:
    """Tables may overlap where they agree. The advice depends on what the repeats look like."""
    is_rife = 2 * len(groups) > intervals
    for group in groups:
        again = np.flatnonzero(np.diff(rows.table[group]) == 0)
        if len(again):
            table, first = rows.origin(group[again[0]])
            raise InputError(
                f"{rows.place(group[again[0] + 1], 'time')}: the same time as on line "
                f"{table.table.lines[first]}; {_remedy_in_one_table(groups, is_rife, rows)}"
            )
        used = _rows_used(group, role, rows, None)
        values = getattr(rows, role)[used]
        if not _agree(values):
            other = used[int(abs(values - values[0]).argmax())]
            (one, first), (another, second) = rows.origin(used[0]), rows.origin(other)
            raise InputError(
                f"{another.place(second, role)}: {another.texts(role)[second]} contradicts the "
                f"{one.texts(role)[first]} for the same detector and time in "
                f"{one.place(first, role)}; {_remedy_between_tables([one, another], role, is_rife)}"
            )


def _remedy_in_one_table(groups: list[Ints], is_rife: bool, rows: Rows) -> str:
    if all(_agree(rows.flow[group]) and _agree(rows.speed[group]) for group in groups):
        return 'say duplicates = "first" if the rows are mere copies'
    if not is_rife:
        return 'say duplicates = "first" or duplicates = "last" to trust one, or else correct them'
    # Keeping one row of each would lose lanes, and adding them would mix days or directions.
    remedies = [f'{role}s, name it with {role} = "..."' for role in ("lane", "detector", "date")]
    return (
        f"most times repeat, so some column must tell the rows apart: if it holds "
        f"{'; if '.join(remedies)}; if directions, pick one with where = {{ column = value }}; "
        'if classes of vehicles, say duplicates = "sum"'
    )


def _remedy_between_tables(pair: list[Columns], role: str, is_rife: bool) -> str:
    halves = [table for table in pair if not table.names.keys() >= {*QUANTITIES}]
    if is_rife and len(halves) == 1 and pair[0].names[role] != pair[1].names[role]:
        name = shown(halves[0].names[role])
        return f"if only {name} is the {role}, say {role} = {name}"
    if is_rife:
        return (
            "if the tables are for different days, detectors or lanes, add a column that says so, "
            "or else give only one of them"
        )
    return 'say duplicates = "first" or duplicates = "last" to trust the table given first or last'
