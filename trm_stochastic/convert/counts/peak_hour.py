"""Choose the hour to run: the busiest, or the one that the user names."""

from dataclasses import dataclass
from math import ceil

from trm_stochastic.common.errors import InputError, prefixed, shown
from trm_stochastic.common.tables import clock
from trm_stochastic.common.tables.clock import DAY, HOUR
from trm_stochastic.common.tables.dates import read_moment
from trm_stochastic.convert.counts.movements import Movement
from trm_stochastic.convert.counts.options import Options
from trm_stochastic.convert.counts.reading import Counts
from trm_stochastic.convert.counts.row_times import moment_of, seconds_of
from trm_stochastic.convert.notes import Notes

_QUARTER = 900.0


@dataclass(frozen=True)
class Hour:
    counts: Counts
    start: float
    is_peak: bool
    profiles: dict[Movement, list[float]]  # the vehicles in each of its intervals

    @property
    def volumes(self) -> dict[Movement, float]:
        return {movement: sum(profile) for movement, profile in self.profiles.items()}

    @property
    def factor(self) -> float | None:
        """The peak hour factor: the volume over four times that of the busiest 15 minutes."""
        rows, rest = divmod(_QUARTER, self.counts.interval)
        if rest:
            return None
        totals = [sum(each) for each in zip(*self.profiles.values(), strict=True)]
        busiest = max(sum(totals[first : first + int(rows)]) for first in range(len(totals)))
        return sum(totals) / (4 * busiest)

    def lead_in(self, warm_up: float, notes: Notes) -> dict[Movement, list[float]]:
        """The intervals before it that a warm-up reaches into, the earliest first."""
        rows, latest = [], self.counts.vehicles[self.start]
        for back in range(1, ceil(warm_up / self.counts.interval) + 1):
            start = self.start - back * self.counts.interval
            if start in self.counts.vehicles and start not in self.counts.missing:
                latest = self.counts.vehicles[start]
            else:
                notes.add("assumed", "where the warm-up has no counts, it takes the next ones")
            rows.append(latest)
        return {movement: [row[movement] for row in rows[::-1]] for movement in self.profiles}


def spelt(counts: Counts, start: float) -> str:
    """As `--start` takes it."""
    time = clock.spelt_clock(start % DAY)
    return f"{moment_of(start):%Y-%m-%d} {time}" if counts.is_dated else time


def chosen_hour(counts: Counts, options: Options, notes: Notes) -> Hour:
    totals = {start: sum(row.values()) for start, row in counts.vehicles.items()}
    volumes = {
        start: sum(totals[each] for each in _intervals(counts, start))
        for start in totals
        if all(each in totals for each in _intervals(counts, start))
    }
    if not volumes:
        raise InputError(
            f"{counts.path}: no whole hour is counted without a break; the rows cover "
            f"{counts.interval / 60:g} min each, and {_extent(counts)}"
        )
    starts = list(volumes) if options.start is None else _asked(counts, volumes, options.start)
    start = max(starts, key=volumes.__getitem__)
    if not volumes[start]:
        raise InputError(f"{counts.path}: no vehicle is counted from {spelt(counts, start)}")
    _settle_missing(counts, start, options, notes)
    if options.start is None:
        _mention_other_peak(counts, volumes, start, notes)
    elif len(starts) > 1:
        text = f"of the {len(starts)} days with counts from {options.start}, the busiest is taken"
        notes.add("assumed", f"{text}; put a date in --start for another")
    return Hour(counts, start, options.start is None, _profiles(counts, start, notes))


def _intervals(counts: Counts, start: float) -> list[float]:
    return [start + n * counts.interval for n in range(round(HOUR / counts.interval))]


def _profiles(counts: Counts, start: float, notes: Notes) -> dict[Movement, list[float]]:
    rows = [counts.vehicles[each] for each in _intervals(counts, start)]
    profiles = {}
    for movement in rows[0]:
        profile = [row[movement] for row in rows]
        if movement.turn == "U" and not any(profile):
            notes.add("dropped", "U-turns that no vehicle takes in this hour", movement.name)
        else:
            profiles[movement] = profile
    return profiles


def _asked(counts: Counts, volumes: dict[float, float], text: str) -> list[float]:
    """The starts of the whole hours that `text` can mean."""
    if not counts.has_times:
        raise InputError(f"{counts.path}: the table has no times, so leave out --start")
    with prefixed("--start"):
        time = clock.with_colon(text) if text.isdecimal() and len(text) in (3, 4) else text
        if clock.is_clock(time):
            seconds, period = clock.clock_seconds(time), DAY
        else:
            seconds, period = _moment(time, counts), float("inf") if counts.is_dated else DAY
    starts = [start for start in volumes if abs(start - seconds) % period == 0]
    if starts:
        return starts
    nearest = min(volumes, key=lambda start: _distance(start - seconds, period))
    raise InputError(
        f"{counts.path}: no whole hour of rows begins at {shown(text)}; they {_extent(counts)}, "
        f"and the nearest hour is --start {shown(spelt(counts, nearest))}"
    )


def _moment(text: str, counts: Counts) -> float:
    """Of the orders that its date allows, the one nearest to the counts."""
    found, fault = [], None
    for day_first in (bool(counts.day_first), not counts.day_first):
        try:
            found.append(seconds_of(read_moment(text, day_first)))
        except InputError as error:
            fault = error
    if fault is not None and not found:
        raise fault
    return next((each for each in found if each in counts.vehicles), found[0])


def _distance(seconds: float, period: float) -> float:
    return min(abs(seconds) % period, period - abs(seconds) % period)


def _extent(counts: Counts) -> str:
    first, last = min(counts.vehicles), max(counts.vehicles) + counts.interval
    return f"run from {spelt(counts, first)} to {spelt(counts, last)}"


def _settle_missing(counts: Counts, start: float, options: Options, notes: Notes) -> None:
    within = [counts.missing[each] for each in _intervals(counts, start) if each in counts.missing]
    if within and options.gaps is None:
        raise InputError(
            f"{within[0]}: the count is missing in the hour from {spelt(counts, start)}, though "
            "the turn has others; fill it in, say --gaps zero, or choose another hour with --start"
        )
    if within:
        notes.add("changed", f"missing counts are taken as 0, the first at {within[0]}")
    elif options.start is None and options.gaps is None:
        times = [spelt(counts, each) for each in counts.missing]
        notes.add_each("problem", "rows lack a count, so a busier hour may be hidden", times)
    if options.start is None:
        holes = [
            spelt(counts, each + counts.interval)
            for each in counts.vehicles
            if each + counts.interval not in counts.vehicles
            and each + 2 * counts.interval in counts.vehicles
        ]
        notes.add_each("problem", "rows are missing, so a busier hour may be hidden", holes)


def _mention_other_peak(
    counts: Counts, volumes: dict[float, float], start: float, notes: Notes
) -> None:
    """A study usually needs both the morning's peak and the evening's."""
    is_morning = start % DAY < DAY / 2
    others = [
        each
        for each in volumes
        if (each % DAY < DAY / 2) != is_morning and abs(each - start) >= HOUR and volumes[each]
    ]
    text = "all other hours"
    if others:
        other = max(others, key=volumes.__getitem__)
        text += (
            f"; the busiest {'after' if is_morning else 'before'} noon has "
            f"{volumes[other]:,.0f} vehicles (--start {shown(spelt(counts, other))})"
        )
    if len(volumes) > 1:
        notes.add("dropped", text)
