"""Times of the week, as GMNS writes them and as a user names them."""

import datetime
import re
from typing import NamedTuple

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.clock import DAY, clock_seconds, with_colon

# In the order of the digits in a time_day.
DAYS = ("Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Holiday")
WORKING_DAYS, OTHER_DAYS = (2, 3, 4, 1, 5), (6, 0, 7)  # the most ordinary first
_HOLIDAY = 7
_GROUPS_OF_DAYS = {"weekday": WORKING_DAYS, "workday": WORKING_DAYS, "weekend": (6, 0)}
_TIME = r"\d{1,2}:\d\d(?::\d\d)?|\d{1,4}"
_WINDOW = re.compile(
    rf"(?:(?P<days>[01]{{7,9}})[_ ]+)?(?P<start>{_TIME})\s*[-–_ ]\s*(?P<end>{_TIME})"
)
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)[T\s]\s*(.*)")
_DAY_FIRST = re.compile(r"([a-z]{2,})\.?,?\s*(?:at\s+)?(\d.*)", re.IGNORECASE)
_DAY_LAST = re.compile(r"(\d.*?),?\s+(?:on\s+)?([a-z]{3,})", re.IGNORECASE)


class Moment(NamedTuple):
    day: int
    seconds: float

    def __str__(self) -> str:
        return f"{DAYS[self.day]} {_clock(self.seconds)}"


class Window(NamedTuple):
    """It opens on each of its days, and may stay open past midnight."""

    days: frozenset[int]
    start: float
    length: float

    @classmethod
    def between(cls, days: frozenset[int], start: float, end: float) -> "Window":
        if end % DAY >= DAY - 60:  # 23:59 is the usual way to write the end of the day
            end = DAY
        return cls(days, start % DAY, (end - start) % DAY or DAY)

    @property
    def is_always(self) -> bool:
        return self.length == DAY and self.days >= set(range(_HOLIDAY))

    def holds_at(self, moment: Moment) -> bool:
        since = moment.seconds - self.start
        if since >= 0:
            return moment.day in self.days and since < self.length
        return _day_before(moment.day) in self.days and since + DAY < self.length

    def openings(self) -> list[Moment]:
        return [Moment(day, self.start) for day in WORKING_DAYS + OTHER_DAYS if day in self.days]

    def closed_for(self, moment: Moment) -> float:
        """The seconds since it last closed. A holiday counts as a Sunday here."""
        ends = (day % 7 * DAY + self.start + self.length for day in self.days)
        now = moment.day % 7 * DAY + moment.seconds
        return min(((now - end) % (7 * DAY) for end in ends), default=7 * DAY)

    def __str__(self) -> str:
        hours = f"{_clock(self.start)}-{_clock((self.start + self.length) % DAY or DAY)}"
        if self.days >= set(range(_HOLIDAY)):
            return hours
        if self.days == set(WORKING_DAYS):
            return f"Mon-Fri {hours}"
        return f"{'+'.join(DAYS[day][:3] for day in sorted(self.days))} {hours}"


EVERY_DAY = frozenset(range(len(DAYS)))


def _day_before(day: int) -> int:
    return day if day == _HOLIDAY else (day - 1) % 7


def _clock(seconds: float) -> str:
    return f"{int(seconds // 3600):02}:{int(seconds % 3600 // 60):02}"


def time_of_day(text: str) -> float:
    """Seconds since midnight, from a clock time or from hhmm."""
    return clock_seconds(with_colon(text) if text.isdecimal() else text)


def read_windows(text: str) -> list[Window]:
    """From XXXXXXXX_HHMM_HHMM, or several such. The days and the holiday may be left out."""
    windows = []
    for part in re.split(r"\s*[;,|]\s*", text.strip()):
        found = _WINDOW.fullmatch(part)
        # 6_9 would be read as three minutes.
        if found is None or (len(found["end"]) < 3 and int(found["end"])):
            raise InputError(f'{shown(text)} is not a time such as "01111100_0600_0900"')
        digits = (found["days"] or "1" * len(DAYS))[: len(DAYS)]
        days = frozenset(day for day, digit in enumerate(digits) if digit == "1")
        windows.append(Window.between(days, time_of_day(found["start"]), time_of_day(found["end"])))
    return windows


class AskedTime(NamedTuple):
    """A time of day on one of some days. None stands for any day."""

    days: tuple[int, ...] | None
    seconds: float


def read_asked_time(value: object) -> AskedTime:
    if isinstance(value, datetime.datetime | datetime.time):
        value = value.strftime("%Y-%m-%d %H:%M" if isinstance(value, datetime.date) else "%H:%M")
    if isinstance(value, str):
        try:
            days, clock = _days_and_clock(value.strip())
            # A bare 7 could be an hour or a minute.
            if len(clock) > 2 and time_of_day(clock) <= DAY:
                return AskedTime(days, time_of_day(clock) % DAY)
        except ValueError:
            pass
    raise InputError(f'{shown(value)} is not a time such as "07:30" or "Saturday 11:00"')


def _days_and_clock(text: str) -> tuple[tuple[int, ...] | None, str]:
    dated, first, last = (form.fullmatch(text) for form in (_DATE, _DAY_FIRST, _DAY_LAST))
    if dated:
        return (datetime.date.fromisoformat(dated[1]).isoweekday() % 7,), dated[2]
    if first:
        return _days_named(first[1]), first[2]
    if last and last[2].casefold() != "uhr":
        return _days_named(last[2]), last[1]
    return None, text


def _days_named(word: str) -> tuple[int, ...]:
    word = word.casefold()
    singular = word.removesuffix("s") if word.endswith(("days", "ends")) else word
    days = tuple(day for day, name in enumerate(DAYS) if name.casefold().startswith(singular))
    if not days and singular not in _GROUPS_OF_DAYS:
        raise InputError(f"{shown(word)} is not a day")
    return days or _GROUPS_OF_DAYS[singular]
