"""Dates, with or without a time of day."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.clock import clock_seconds, with_colon

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_END_OF_DAY = re.compile(r"(\d[ T])24:00")
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/. ]) ?(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"[-/., ]{1,2}(\d{1,4})(?:[,\sT]+(?:at )?(.+))?",
    re.IGNORECASE,
)
# The day from which a spreadsheet counts, unless a workbook says that it uses 1904.
SERIAL_EPOCH = datetime(1899, 12, 30)


def read_moment(text: str, day_first: bool) -> datetime:
    """`day_first` matters only where the text leaves the order open."""
    iso, days_later = _END_OF_DAY.subn(r"\g<1>00:00", re.sub(r" ?UTC$", "Z", text))
    with suppress(ValueError, OverflowError):
        return datetime.fromisoformat(iso) + timedelta(days=days_later)
    date = _DATE.fullmatch(_WEEKDAY.sub("", text))
    if date:
        first, separator, second, third, clock = date.groups("0:00")
        if first.isalpha():
            month, day, year = first, second, third
        elif len(first) == 4:
            year, month, day = first, second, third
        elif day_first or separator == "." or second.isalpha():
            day, month, year = first, second, third
        else:
            month, day, year = first, second, third
        try:
            midnight = datetime(int(year) + 2000 * (len(year) == 2), _month(month), int(day))
            is_digits = clock.isdecimal() and len(clock) > 2
            seconds = clock_seconds(with_colon(clock) if is_digits else clock)
            return midnight + timedelta(seconds=seconds)
        except (ValueError, OverflowError):
            pass
    raise InputError(f'{shown(text)} is not a time such as "2024-05-13 07:30" or "07:30"')


def from_serial(days: float, epoch: datetime) -> datetime:
    """A spreadsheet's count of days, to the second, since its digits are seldom all saved."""
    if not 0 <= days < 1e6:
        raise InputError(f"{days:g} is not a spreadsheet's date")
    return epoch + timedelta(seconds=round(days * 86400))


def _month(text: str) -> int:
    for number, name in enumerate(_MONTHS.split(), start=1):
        if name.startswith(text.casefold()):
            return number
    return int(text)
