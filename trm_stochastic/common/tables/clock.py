"""Times of day."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from trm_stochastic.common.errors import InputError, shown

HOUR, DAY = 3600.0, 86400.0

_CLOCK = re.compile(
    r"(?P<hour>\d{1,3})(:(?P<minute>[0-5]\d)(:(?P<second>[0-5]\d([.,]\d+)?))?|(?=\s*[ap]))"
    r"\s*((?P<half>[ap])\.?\s?m\.?|uhr)?",
    re.IGNORECASE,
)
_DIGITS = re.compile(r"(?P<hour>[01]?\d|2[0-4])??(?P<minute>[0-5]\d|^\d)")
_UNTIL = re.compile(r"\s*(?:[-–]|\bto\b)\s*")


def is_clock(text: str) -> bool:
    return all(map(_CLOCK.fullmatch, _UNTIL.split(text, maxsplit=1)))


def is_range(text: str) -> bool:
    return is_clock(text) and bool(_UNTIL.search(text))


def clock_seconds(text: str) -> float:
    """Seconds since midnight. An interval such as 07:00-07:15 stands for its start."""
    start, *end = (_CLOCK.fullmatch(part) for part in _UNTIL.split(text, maxsplit=1))
    if start is None or None in end or int(start["hour"]) > _last_hour(start):
        raise InputError(f'{shown(text)} is not a clock time such as "07:30"')
    seconds = _seconds(start)
    if end and end[0] and end[0]["half"] and not start["half"]:  # as in 11:45-12:00 PM
        return (_seconds(end[0]) - (_seconds(end[0]) - seconds) % (DAY / 2)) % DAY
    return seconds


def spelt_clock(seconds: float, with_seconds: bool = False) -> str:
    minutes, second = divmod(round(seconds, 3), 60)
    text = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}"
    if second or with_seconds or seconds >= 2 * DAY:
        text += f":{second:06.3f}".rstrip("0").rstrip(".")
    return text


def _last_hour(clock: re.Match[str]) -> int:
    """A time such as 55:00, without seconds, is likelier to be minutes and seconds."""
    if clock["half"]:
        return 12
    return 999 if clock["second"] else 47


def _seconds(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
    second = float((clock["second"] or "0").replace(",", "."))
    return hour * 3600 + int(clock["minute"] or 0) * 60 + second


def with_colon(digits: str) -> str:
    """0715 or 715 as 7:15."""
    clock = _DIGITS.fullmatch(digits)
    if clock is None:
        raise InputError(f'{shown(digits)} is not a clock time such as "0730"')
    return f"{clock['hour'] or 0}:{clock['minute']:0>2}"


def is_clock_digits(text: str) -> bool:
    return bool(_DIGITS.fullmatch(text))


def are_clock_digits(cells: Sequence[str], kept_as_text: bool) -> bool:
    """Whether plain digits show themselves to be hhmm: by padding, or by going from 45 to 100."""
    if not all(map(is_clock_digits, cells)):
        return False
    if all(len(cell) == 4 for cell in cells) and (kept_as_text or min(cells).startswith("0")):
        return True
    clocks = [clock_seconds(with_colon(cell)) for cell in cells]
    is_even = len(set(clocks)) > 3 and _is_regular(_nearest_steps(clocks))
    return is_even and not _is_regular([float(cell) for cell in cells])


def across_midnight(clocks: list[float]) -> list[float] | None:
    """Clock times with a day added for each midnight, or None if their order leaves that open."""
    steps = [later - earlier for earlier, later in pairwise(clocks)]
    onward = [step + DAY if step < -DAY / 2 else step for step in steps]
    if min(onward, default=0) >= 0 and (onward == steps or max(onward) <= DAY / 2):
        return list(accumulate(onward, initial=clocks[0]))
    nearest = _nearest_steps(clocks)
    evening = max(pairwise(sorted(clocks)), key=lambda pair: pair[1] - pair[0])[1]
    overnight = [clock + DAY * (clock < evening) for clock in clocks]
    for reading in (nearest, clocks, overnight):
        if _is_regular(reading):
            return reading
    return clocks if max(map(abs, steps)) <= DAY / 2 else None


def with_stale_dates_mended(walls: list[float]) -> list[float]:
    """Rows that step evenly past midnight lie on the next day, though their date is not changed."""
    mended: list[float] = []
    taken, latest, step = set(), walls[0], 0.0
    for wall in walls:
        goes_on = 0 < step <= HOUR and wall + DAY - latest in (0, step)
        # The rows of a second site begin the same day again.
        if goes_on and wall not in taken:
            wall += DAY
        taken.add(wall)
        if wall != latest:
            latest, step = wall, wall - latest
        mended.append(wall)
    return mended


def _nearest_steps(clocks: list[float]) -> list[float]:
    steps = ((later - earlier + DAY / 2) % DAY - DAY / 2 for earlier, later in pairwise(clocks))
    return list(accumulate(steps, initial=clocks[0]))


def _is_regular(seconds: list[float]) -> bool:
    distinct = sorted({round(second, 3) for second in seconds})
    return len({round(later - earlier, 3) for earlier, later in pairwise(distinct)}) == 1
