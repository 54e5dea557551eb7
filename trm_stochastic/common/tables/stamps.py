"""Tell whether the rows of a table are stamped at the start or at the end of their intervals."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise
from math import ceil
from statistics import median_low
from typing import Literal, NamedTuple

from trm_stochastic.common.tables.clock import DAY, HOUR

Stamps = Literal["start", "end"]

# A logger's clock jitters, so intervals within this share of the usual one count as equal.
_JITTER = 0.1
_WORD = re.compile(r"[A-Z]?[a-zäöü]+|[A-Z]+(?![a-z])")
_FILLER = "(date|time|datetime|hour|period|intervall?|zeit)?"
_SAYS_END = re.compile(f"{_FILLER}(end|ends|ending|ended|ende|until|finish|bis|fin){_FILLER}")
_SAYS_START = re.compile(f"{_FILLER}(start|starting|begin|beginn|beginning|from|von){_FILLER}")
_ENDS_AS_A_WHOLE = ("to", "time to", "to time", "date to", "to date", "he")


class Verdict(NamedTuple):
    are_ends: bool
    doubt: str = ""  # what the verdict rests on, if a user should confirm it


class Spacing(NamedTuple):
    usual: float  # 0 for a single row
    is_regular: bool

    @classmethod
    def of(cls, times: Collection[float]) -> "Spacing":
        intervals = [round(later - earlier, 6) for earlier, later in pairwise(sorted(set(times)))]
        if not intervals:
            return cls(0.0, False)
        usual = median_low(intervals)
        on_time = sum(abs(interval - usual) <= _JITTER * usual for interval in intervals)
        return cls(usual, 2 * on_time > len(intervals))

    def is_long(self, interval: float) -> bool:
        return interval >= (2 - _JITTER) * self.usual


def as_stated(key: Stamps | None, heading: str) -> Verdict | None:
    if key is not None:
        return Verdict(key == "end")
    words = [word.casefold() for word in _WORD.findall(heading)]
    if any(map(_SAYS_START.fullmatch, words)):
        return Verdict(False)
    if any(map(_SAYS_END.fullmatch, words)) or " ".join(words) in _ENDS_AS_A_WHOLE:
        return Verdict(True)
    return None


def by_hour_numbers(clocks: Collection[float]) -> Verdict:
    """Hours are numbered from 0 to 23 by their start, or from 1 to 24 by their end."""
    first, last = min(clocks) / HOUR, max(clocks) / HOUR
    if first == 0 or last == 24:
        return Verdict(first > 0)
    return Verdict(first == 1, f"the hours run from {first:g} to {last:g}")


def by_clock_times(walls: Sequence[float], clocks: Collection[float]) -> Verdict:
    """`walls` count from a midnight, and `clocks` are the times of day as they are written."""
    spacing = Spacing.of(walls)
    if not spacing.is_regular:
        return Verdict(False)
    if _shortfall(walls, spacing):
        return Verdict(True, "the stamps fall just short of round times")
    lacks_first_of_day = min(walls) % DAY == spacing.usual
    if max(clocks) == DAY and min(clocks) > 0:
        goes_on = max(walls) % DAY > 0
        return Verdict(lacks_first_of_day or goes_on, "a row is stamped 24:00 and none 00:00")
    if lacks_first_of_day:
        return Verdict(max(walls) % DAY == 0, "the rows begin one interval after midnight")
    return Verdict(False)


def on_round_times(ends: Sequence[float]) -> list[float]:
    """Stamps such as 07:14 or 07:14:59, which name the last moment counted, as 07:15."""
    spacing = Spacing.of(ends)
    if not _shortfall(ends, spacing):
        return list(ends)
    return [ceil(end / spacing.usual) * spacing.usual for end in ends]


def interval_starts(ends: Sequence[float]) -> list[float]:
    """An interval starts where the one before it ends, unless rows are missing between them."""
    distinct, spacing = sorted(set(ends)), Spacing.of(ends)
    pairs = list(pairwise(distinct))
    on_a_grid = all(round(end - before, 6) % spacing.usual == 0 for before, end in pairs)
    starts = {distinct[0]: distinct[0] - spacing.usual}
    for before, end in pairs:
        follows_gap = spacing.is_long(end - before) and (spacing.is_regular or on_a_grid)
        starts[end] = end - spacing.usual if follows_gap else before
    return [starts[end] for end in ends]


def _shortfall(walls: Sequence[float], spacing: Spacing) -> float:
    """The minute, second or millisecond by which most stamps miss a round time, or else 0."""
    if spacing.usual < 60 or DAY % spacing.usual:
        return 0.0
    shortfalls = Counter(round(-wall % spacing.usual, 3) for wall in walls)
    shortfall, rows = shortfalls.most_common(1)[0]
    is_telling = shortfall in (0.001, 1, 60) and 5 * shortfall <= spacing.usual
    return shortfall if is_telling and 2 * rows > len(walls) else 0.0
