"""Put the rows of all tables on one axis of time."""

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.clock import DAY, HOUR
from trm_stochastic.convert.calibration.time_column import Dated, TimeColumn
from trm_stochastic.convert.notes import Notes

Times = dict[TimeColumn, Floats]


def shared_times(tables: list[TimeColumn], notes: Notes) -> list[Floats]:
    """For each table, the seconds since the earliest row of all."""
    if len(tables) == 1:
        return [tables[0].since_earliest()]
    elapsed, clocks, dated = (
        [table for table in tables if table.kind == kind] for kind in ("elapsed", "clock", "dated")
    )
    if elapsed and (clocks or dated):
        raise InputError(
            f"{elapsed[0].columns.place(0, 'time')}: these times are plain numbers, so they cannot "
            f"be matched with the clock times in {(clocks + dated)[0].columns.source.label}; "
            "write both in one way"
        )
    times = {table: table.elapsed() for table in elapsed}
    if dated:
        times |= _dated(dated, notes)
        first = min(each.min() for each in times.values())
        last = max(each.max() for each in times.values())
        times |= {table: _on_the_day(table, first, last, notes) for table in clocks}
    elif clocks:
        times |= _within_a_day(clocks, notes)
    origin = min(each.min() for each in times.values())
    return [times[table] - origin for table in tables]


def _dated(tables: list[TimeColumn], notes: Notes) -> Times:
    ways = {table: table.since_epoch() for table in tables}
    given = tables[0].columns.options.day_first
    orders = [order for order in (True, False) if all(order in way for way in ways.values())]
    if given is not None:
        orders = [given]
    choices = {}
    for order in orders or [True, False]:
        # A table that can be read in one way only has settled its own order.
        chosen = {table: way.get(order) or way[not order] for table, way in ways.items()}
        choices[order] = _on_one_clock(chosen, notes)
    if len(choices) == 1:
        return choices.popitem()[1]
    one, other = (np.concatenate(list(choice.values())) for choice in choices.values())
    if np.ptp(one - other) < 1e-3:
        return choices[True]
    meeting = [order for order, choice in choices.items() if _flows_meet_speeds(choice)]
    if len(meeting) == 1:
        first = "day" if meeting[0] else "month"
        notes.add("assumed", f"dates have the {first} first, since only then do the tables meet")
        return choices[meeting[0]]
    differs = {table: choices[True][table] != choices[False][table] for table in tables}
    unclear = next(table for table in tables if differs[table].any())
    columns, row = unclear.columns, int(differs[unclear].argmax())
    role = "date" if "date" in columns.names else "time"
    raise InputError(
        f"{columns.place(row, role)}: {shown(columns.texts(role)[row])} could have the day or the "
        "month first; say day_first = true or day_first = false"
    )


def _on_one_clock(tables: dict[TimeColumn, Dated], notes: Notes) -> Times:
    offsets = {
        table: table.utc_offset(int(each.seconds.argmin())) for table, each in tables.items()
    }
    if None not in offsets.values():
        return {table: each.seconds - (offsets[table] or 0) for table, each in tables.items()}
    if set(offsets.values()) != {None}:
        notes.add("assumed", "all tables show the same local time, though only some state a zone")
    changes = {wall: shift for each in tables.values() for wall, shift in each.changes.items()}
    times = {}
    for table, (seconds, own) in tables.items():
        # A table that begins after the clocks changed is ahead of one that runs through that.
        times[table] = seconds.copy()
        for wall in changes.keys() - own.keys():
            times[table][seconds > wall] -= changes[wall]
    return times


def _flows_meet_speeds(times: Times) -> bool:
    flows, speeds = (
        np.concatenate([each for table, each in times.items() if role in table.columns.names])
        for role in ("flow", "speed")
    )
    return np.array_equal(np.unique(flows // DAY), np.unique(speeds // DAY))


def _on_the_day(table: TimeColumn, first: float, last: float, notes: Notes) -> Floats:
    """Clock times, on the one day that other tables with dates from `first` to `last` allow."""
    times = table.since_midnight()
    middle = (times.min() + times.max()) / 2
    times += DAY * round(((first + last) / 2 - middle) / DAY)
    has_same_span = max(abs(times.min() - first), abs(times.max() - last)) < HOUR
    if max(last - first, np.ptp(times)) > DAY and not has_same_span:
        raise InputError(
            f"{table.columns.place(0, 'time')}: these times have no dates, so nothing shows which "
            "days of the other tables they belong to; add the dates"
        )
    text = "tables without dates are for the same day as those with dates"
    notes.add("assumed", text, table.columns.source.label)
    return times


def _within_a_day(tables: list[TimeColumn], notes: Notes) -> Times:
    """The table to come first is that with which all of them span the least time."""
    times = {table: table.since_midnight() for table in tables}

    def starting_at(start: float) -> Times:
        return {table: each + DAY * (each.min() < start) for table, each in times.items()}

    def span(start: float) -> float:
        return float(max(each.max() for each in starting_at(start).values()) - start)

    starts = sorted(float(each.min()) for each in times.values())
    best = min(starts, key=span)
    for table in tables:
        if times[table].min() < best:
            text = "tables without dates that begin after the others' midnight"
            notes.add("assumed", text, table.columns.source.label)
    return starting_at(best)
