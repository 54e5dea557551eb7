"""The greens of a signal, and how one plan hands over to the next."""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from trm_stochastic.common import size_limits
from trm_stochastic.scenario import fields
from trm_stochastic.scenario.hints import TimeSpan
from trm_stochastic.scenario.part import Part
from trm_stochastic.scenario.profile import Profile


class SignalPlan(Part):
    """The greens that a signal shows from some time of day on.

    The cycle that is under way ends first. The first phase then stays green for longer, once,
    until the signal is in step with the plan's offset.

    Examples:
        >>> trm.SignalPlan(start="30 min", greens=["50 s", "20 s"]).greens
        (50.0, 20.0)
    """

    start: fields.Offset
    """The time from which it holds (s). A file may give a clock time. The last plan that starts at
    or before time 0 holds from the beginning."""
    greens: tuple[fields.Duration, ...]
    """The length of the green of each phase (s)."""
    offset: fields.Offset | None = None
    """The time at which the first phase turns green, modulo the plan's cycle (s). The default is
    the offset of the signal."""

    if TYPE_CHECKING:

        def __init__(
            self, *, start: TimeSpan, greens: Iterable[TimeSpan], offset: TimeSpan | None = None
        ) -> None: ...


class Timing(NamedTuple):
    start: float
    greens: Sequence[float]
    clearances: Sequence[float]
    offset: float

    @property
    def cycle(self) -> float:
        return self.starts()[-1]

    def starts(self) -> list[float]:
        """Of each phase within the cycle, and then of the next cycle."""
        spans = (green + clear for green, clear in zip(self.greens, self.clearances, strict=True))
        return list(accumulate(spans, initial=0.0))


def over_the_day(
    timings: Sequence[Timing], steps: Callable[[Timing], list[tuple[float, float]]], until: float
) -> Profile:
    """Lay the `steps` of one cycle end to end, each cycle under the timing that then holds."""
    timing, *coming = (each for n, each in enumerate(timings) if n == 0 or each.start < until)
    if not coming:
        return Profile.cyclic(steps(timing), timing.cycle, timing.offset)
    cycles = until / min(each.cycle for each in timings)
    size_limits.require_within(size_limits.SWITCHES, cycles, "cycles", "shorten the duration")
    switches: dict[float, float] = {}
    begin = timing.offset % timing.cycle - timing.cycle
    while begin < until:
        dwell = 0.0
        while coming and coming[0].start <= begin + 1e-9:
            timing = coming.pop(0)
            dwell = round(timing.offset - begin, 9) % round(timing.cycle, 9)
        this_cycle = timing._replace(greens=[timing.greens[0] + dwell, *timing.greens[1:]])
        for start, value in steps(this_cycle):
            switches[max(begin + start, 0.0)] = value
        begin = round(begin + this_cycle.cycle, 9)
    return Profile(tuple(switches), tuple(switches.values()))
