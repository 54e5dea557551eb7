"""A value that is constant between given times."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

from trm_stochastic.scenario.table_source import TableSource


@dataclass(frozen=True)
class Profile:
    """`values[k]` holds from `starts[k]`; the first start is 0."""

    starts: tuple[float, ...]
    values: tuple[float, ...]
    end: float = math.inf
    repeats: bool = False
    source: TableSource | None = field(default=None, compare=False)

    @classmethod
    def constant(cls, value: float) -> "Profile":
        return cls((0.0,), (value,))

    @classmethod
    def cyclic(cls, steps: Sequence[tuple[float, float]], cycle: float, offset: float) -> "Profile":
        """Steps within one cycle, repeated so that a cycle begins at `offset`."""
        shift = offset % cycle % cycle  # a tiny negative offset first gives `cycle`
        switches = sorted(
            ((start + shift) % cycle, value)
            for index, (start, value) in enumerate(steps)
            if value != steps[index - 1][1]
        )
        if not switches:
            return cls.constant(steps[0][1])
        if switches[0][0] > 0:
            switches.insert(0, (0.0, switches[-1][1]))
        starts, values = zip(*switches, strict=True)
        return cls(starts, values, end=cycle, repeats=True)

    def at(self, time: float) -> float:
        return self.values[bisect_right(self.starts, time % self.end if self.repeats else time) - 1]

    @property
    def age_at_start(self) -> float:
        """How long the first value has already held at time 0, if the steps go back for ever."""
        if len(self.values) == 1:
            return math.inf
        is_cut = self.repeats and self.values[-1] == self.values[0]
        return self.end - self.starts[-1] if is_cut else 0.0

    def final_value(self, until: float) -> float:
        """The value that holds for good at `until`, or the highest one if the steps repeat."""
        return max(self.values) if self.repeats else list(self.steps(until))[-1][1]

    def steps(self, until: float) -> Iterator[tuple[float, float]]:
        """Each start before `until` with its value."""
        # Multiples of the period, unlike running sums, do not drift.
        shifts = (cycle * self.end for cycle in count()) if self.repeats else iter([0.0])
        for shift in shifts:
            for start, value in zip(self.starts, self.values, strict=True):
                if shift + start >= until:
                    return
                yield shift + start, value

    def step_count(self, until: float) -> int:
        """The length of `steps(until)`, or a little more, without walking through it."""
        return len(self.starts) * (math.ceil(until / self.end) if self.repeats else 1)

    def integral(self, until: float) -> float:
        if len(self.values) == 1:
            return self.values[0] * until
        cycles, rest = divmod(until, self.end) if self.repeats else (0, until)
        ends = (*self.starts[1:], math.inf)
        partial = sum(
            value * (min(end, rest) - start)
            for start, end, value in zip(self.starts, ends, self.values, strict=True)
            if start < rest
        )
        if not cycles:
            return partial
        return partial + cycles * Profile(self.starts, self.values).integral(self.end)

    def __repr__(self) -> str:
        if len(self.values) == 1:
            return f"Profile({self.values[0]:g})"
        return f"Profile({len(self.values)} steps, {min(self.values):g} to {max(self.values):g})"
