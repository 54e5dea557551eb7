"""Find the column of times in a table of counts, and when the interval of each row begins."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables import clock, stamps
from trm_stochastic.common.tables.clock import DAY, HOUR
from trm_stochastic.common.tables.header import fold
from trm_stochastic.common.tables.numbers import readings
from trm_stochastic.common.tables.table import Table
from trm_stochastic.common.tables.times import TimeKeys, Walls, read_walls
from trm_stochastic.convert.counts import row_choice
from trm_stochastic.convert.counts.blocks import Block
from trm_stochastic.convert.counts.headings import plain_words
from trm_stochastic.convert.counts.options import Options
from trm_stochastic.convert.notes import Notes

_TIME_HEADING = re.compile(r"time|\b(start|begin\w*|end\w*|from|to|interval|period|hour|zeit)\b")
_HAS_CLOCK = re.compile(r"\d:[0-5]\d|\d\s*[ap]\.?m", re.IGNORECASE)
_IS_NO_TIME = re.compile(r"total|peak|sum|%|phf|avg|average|\bmins?\b|\b(hours?|hrs?)\b", re.I)
_OTHER_CLOCK = re.compile(r"\b([01]?\d|2[0-4])[.h]([0-5][05])\b")
_DIGIT_RANGE = re.compile(r"(\d?\d)(\d\d)\s*[-–]\s*(\d?\d)(\d\d)")
_CLOCK_AT_END = re.compile(r"\d?\d:\d\d(:\d\d)?\s*([ap]\.?m\.?)?$", re.IGNORECASE)
_FIRST_DAY = datetime(1, 1, 1)


class RowTimes(NamedTuple):
    block: Block  # with only the rows that count an interval
    starts: list[float]  # in seconds: since the year 1 if it `is_dated`, or else since midnight
    interval: float | None  # unless the rows leave it open
    is_dated: bool
    day_first: bool | None


def moment_of(seconds: float) -> datetime:
    return _FIRST_DAY + (datetime.resolution * round(seconds * 1e6))


def seconds_of(moment: datetime) -> float:
    return (moment.replace(tzinfo=None) - _FIRST_DAY).total_seconds()


def read_times(block: Block, options: Options, notes: Notes) -> RowTimes | None:
    """None if the table has no column of times."""
    position = _time_position(block, options.time)
    if position is None:
        return None
    block, length = _timed_rows(block, position, notes)
    heading = block.header.names[position]
    table, keys = _as_table(block, position, options, notes)
    walls = _likeliest(read_walls(table, keys), table, keys, notes)
    seconds = walls.seconds
    verdict = stamps.as_stated(options.stamps, heading) or stamps.by_clock_times(
        seconds, walls.clocks
    )
    are_ends = verdict.are_ends and not walls.are_ranges
    if are_ends:
        seconds = stamps.on_round_times(seconds)
    interval = length or _usual_step(block, position, seconds)
    if are_ends:
        seconds = [each - (interval or HOUR) for each in seconds]
        notes.add("assumed", "each row is stamped at the end of its interval (--stamps)")
    if walls.midnight is None and _has_label_by_day(block, position, seconds):
        seconds = [each % DAY for each in seconds]
    origin = 0.0 if walls.midnight is None else seconds_of(walls.midnight)
    starts = [round(origin + each) for each in seconds]
    return RowTimes(block, [*starts], interval, walls.midnight is not None, walls.day_first)


def _has_label_by_day(block: Block, time: int, seconds: Sequence[float]) -> bool:
    """Without dates, the day of a second site would pass for the next day of the first."""
    later = next((row for row, each in enumerate(seconds) if each - seconds[0] >= DAY), 0)
    first, other = block.rows[0][1], block.rows[later][1]
    return any(first[n] != other[n] for n in range(block.header.counts[0].position) if n != time)


def _time_position(block: Block, named: str | None) -> int | None:
    names, labels = block.header.names, row_choice.label_positions(block)
    if named is not None:
        for position in labels:
            if fold(names[position]) == fold(named):
                return position
        raise InputError(f"{block.place()}: no column {shown(named)}, which --time names")
    merits = {}
    for position in labels:
        cells, words = row_choice.cells_of(block, position)[:500], plain_words(names[position])
        is_named = bool(_TIME_HEADING.search(words)) and not re.search("total|rolling", words)
        is_date = row_choice.is_date_heading(names[position]) and "time" not in words
        has_clocks = len({cell for cell in cells if _HAS_CLOCK.search(cell)}) > 0
        has_digits = any(cell[:1].isdigit() for cell in cells)
        are_digits = not words and clock.are_clock_digits(list(filter(None, cells)) or [""], False)
        if has_clocks or are_digits or (is_named and has_digits and not is_date):
            says_end = stamps.as_stated(None, names[position]) == stamps.Verdict(True)
            varies = len(set(cells)) > 1
            merits[position] = varies, not is_date, "time" in words or has_clocks, not says_end
    return max(merits, key=merits.__getitem__, default=None)


def _timed_rows(block: Block, position: int, notes: Notes) -> tuple[Block, float | None]:
    """The rows that count one interval, and its length if they state it as in 07:00-07:15."""
    lengths = [_range_length(_with_colons(cells[position])) for _, cells in block.rows]
    length = min(filter(None, lengths), default=None)
    rows = []
    for (line, cells), own in zip(block.rows, lengths, strict=True):
        text = cells[position]
        is_time = bool(text[:1].isdigit() or _HAS_CLOCK.search(text) or text.casefold() == "noon")
        has_counts = any(cells[column.position] for column in block.header.counts)
        if is_time and has_counts and not _IS_NO_TIME.search(text) and own in (None, length):
            rows.append((line, cells))
        elif any(readings(cells[column.position]) for column in block.header.counts):
            row_choice.note_summary_row(line, notes)
    if not rows:
        raise InputError(f"{block.place(position=position)}: no row has both a time and counts")
    return replace(block, rows=rows), length


def _range_length(text: str) -> float | None:
    hours = re.fullmatch(r"(\d\d?)\s*[-–]\s*(\d\d?)", text)
    if hours:
        return (int(hours[2]) - int(hours[1])) % 12 * HOUR
    if not clock.is_range(text):
        return None
    try:
        end = clock.clock_seconds(re.split(r"[-–]|\bto\b", text)[1].strip())
        seconds = (end - clock.clock_seconds(text)) % (DAY / 2)
    except InputError:
        return None  # the reader of times names the cell
    # An interval may be written by the last minute or second that it holds, as in 07:00-07:14.
    return next((seconds + lack for lack in (0, 1, 60) if (seconds + lack) % 300 == 0), seconds)


def _with_colons(text: str) -> str:
    if text.casefold() == "noon":
        return "12:00 PM"
    if _DIGIT_RANGE.fullmatch(text):
        return _DIGIT_RANGE.sub(r"\1:\2-\3:\4", text)
    spelt = _OTHER_CLOCK.sub(r"\1:\2", text)
    return spelt if clock.is_clock(spelt) else text


def _as_table(
    block: Block, position: int, options: Options, notes: Notes
) -> tuple[Table, TimeKeys]:
    """The times, and any dates, as the reader of all tables takes them."""
    cells = row_choice.cells_of(block, position)
    keys = TimeKeys("time", day_first=options.day_first, decimal=options.decimal)
    spelt = list(map(_with_colons, cells))
    if not any(map(readings, spelt)):
        cells = _with_dates_carried_down(_in_the_afternoon(spelt, notes))
    elif all(map(clock.is_clock_digits, cells)):
        are_hours = max(map(int, cells)) <= 24 and max(map(len, cells)) <= 2
        keys = keys._replace(unit=HOUR) if are_hours else keys._replace(notation="hhmm")
    elif all(map(readings, cells)) and not all(map(str.isdecimal, cells)):
        keys = keys._replace(notation="spreadsheet")
    elif len(cells[0]) <= 4:
        keys = keys._replace(notation="hhmm")
    names = block.header.names
    columns, titles = {"time": cells}, {"time": names[position] or "of times"}
    has_own_date = len(cells[0]) > 10 and not clock.is_clock(cells[0]) and not readings(cells[0])
    date = None if has_own_date else _date_position(block, position)
    if date is not None:
        columns["date"], titles["date"] = row_choice.cells_of(block, date), names[date]
        keys = keys._replace(date="date")
    lines, sheet = [line for line, _ in block.rows], block.sheet
    table = Table(block.path, sheet.delimiter, lines, columns, [], sheet.name, titles)
    return replace(table, epoch=sheet.epoch), keys


def _date_position(block: Block, time: int) -> int | None:
    for position in row_choice.label_positions(block):
        first = block.rows[0][1][position]
        is_named = row_choice.is_date_heading(block.header.names[position]) and len(first) > 4
        looks_so = re.match(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}\b", first)
        if position != time and (looks_so or (is_named and re.search(r"\d\d", first))):
            return position
    return None


def _in_the_afternoon(cells: list[str], notes: Notes) -> list[str]:
    """Times such as 8:45 and then 4:00, on a clock of twelve hours that does not say PM."""
    found = [re.fullmatch(r"(0?[1-9]|1[0-2])(:[0-5]\d)(\s*[-–].*\d)?", cell) for cell in cells]
    times = [(int(each[1]), each[2]) for each in found if each]
    back = [row for row, (one, next_) in enumerate(pairwise(times), start=1) if next_ < one]
    if len(times) < len(cells) or len(back) != 1 or len(set(times)) < 3:
        return cells
    row = back[0]
    if times[row][0] > 6 or times[row - 1][0] - times[row][0] < 2:
        return cells
    notes.add("assumed", f"the times from {cells[row]} on are in the afternoon")
    return [f"{hour + 12 * (n >= row)}{minute}" for n, (hour, minute) in enumerate(times)]


def _with_dates_carried_down(cells: list[str]) -> list[str]:
    """Some reports put the date only before the first time of each day."""
    carried, date = [], ""
    for cell in cells:
        if clock.is_clock(cell):
            carried.append(date + cell)
        else:
            carried.append(cell)
            date = _CLOCK_AT_END.sub("", cell) if _CLOCK_AT_END.search(cell) else ""
    return carried


def _likeliest(found: list[Walls], table: Table, keys: TimeKeys, notes: Notes) -> Walls:
    """Of the orders that the dates allow, the one in which the days lie closest together."""
    best = min(found, key=lambda walls: (max(walls.seconds), bool(walls.day_first)))
    if any((each.midnight, each.seconds) != (best.midnight, best.seconds) for each in found):
        first = shown(table.columns[keys.date or keys.column][0])
        day = moment_of(seconds_of(best.midnight or _FIRST_DAY) + best.seconds[0])
        flag = "--month-first" if best.day_first else "--day-first"
        notes.add("assumed", f"{first} lies on {day.day} {day:%B %Y} (or else say {flag})")
    return best


def _usual_step(block: Block, position: int, seconds: Sequence[float]) -> float | None:
    pairs = list(pairwise(sorted({round(each) for each in seconds})))
    steps = Counter(later - earlier for earlier, later in pairs if later - earlier <= HOUR)
    if not steps:
        return None
    usual = max(steps, key=lambda step: (steps[step], -step))
    for earlier, later in pairs:
        if later - earlier < usual:
            line, cells = block.rows[[round(each) for each in seconds].index(later)]
            raise InputError(
                f"{block.place(line, position)}: {shown(cells[position])} is only "
                f"{(later - earlier) / 60:g} min after another row, where most are "
                f"{usual / 60:g} min apart"
            )
    return float(usual)
