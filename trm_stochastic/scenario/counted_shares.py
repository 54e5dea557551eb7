"""Shares of turns that come from the columns of a table."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import isclose
from typing import NamedTuple

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.scenario.fields import Reading
from trm_stochastic.scenario.profile import Profile
from trm_stochastic.scenario.profile_file import ProfileFile
from trm_stochastic.scenario.timed_table import unit_size
from trm_stochastic.scenario.units import DEMAND

# Shares that are printed with two digits can miss their sum by this much.
_ROUNDING = 0.0201


@dataclass(frozen=True, repr=False, kw_only=True)
class CountedShare(Profile):
    """Its steps are settled by the scenario, which knows the other turns and the duration."""

    column: Profile = field(compare=False)
    is_fraction: bool = field(compare=False)  # or else the column holds counts


class ShareFile(ProfileFile):
    """The share of a turn, from its counts or its percentages in a table."""

    unit: str = ""
    """`"%"` for percentages. Counts need no unit, unless the turns of a road differ in it."""

    def read_share(self, reading: Reading) -> CountedShare:
        table = self._table(reading)
        cells = {name: table.columns[name] for name in self.value}
        stated = {self.unit.strip(), *(table.units.get(name) for name in self.value)}
        is_percent = "%" in stated or any(c.endswith("%") for each in cells.values() for c in each)
        if is_percent:
            bare = {name: [c.removesuffix("%").strip() for c in cells[name]] for name in cells}
            table, size = replace(table, columns=table.columns | bare), 0.01
        else:
            size = unit_size(DEMAND, self.unit, "unit") if self.unit else 1.0
        column = self._profile(table, reading, size)
        has_parts = not self.unit and any(value % 1 for value in column.values)
        is_fraction = is_percent or (has_parts and max(column.values) <= 1)
        return CountedShare((0.0,), (1.0,), column=column, is_fraction=is_fraction)


class Settled(NamedTuple):
    shares: list[Profile | float]
    warnings: list[str]


def settled(road: str, shares: list[Profile | float], duration: float, may_vary: bool) -> Settled:
    """The turns with a column divide what the road's other turns leave, as their columns do."""
    columns = {n: each.column for n, each in enumerate(shares) if isinstance(each, CountedShare)}
    stated = [_as_profile(each) for each in shares if not isinstance(each, CountedShare)]
    times = sorted(
        {time for each in (*columns.values(), *stated) for time, _ in each.steps(duration)}
    )
    rests = [1 - sum(each.at(time) for each in stated) for time in times]
    counts = [[column.at(time) for column in columns.values()] for time in times]
    are_fractions = all(each.is_fraction for each in shares if isinstance(each, CountedShare))
    for time, rest, row in zip(times, rests, counts, strict=True):
        total = 1 - rest + (sum(row) if are_fractions else 0)
        if rest < -1e-9 or (are_fractions and any(row) and abs(total - 1) > _ROUNDING):
            raise InputError(
                f"the shares of the turns from road {shown(road)} at {time:g} s sum to {total:g}, "
                "not to 1"
            )

    warnings = []
    if len(columns) == 1 and stated and not are_fractions:
        warnings.append(
            f"one turn alone from {shown(road)} has counts, so it gets the {100 * rests[0]:.3g} % "
            "that the others leave, whatever it counts; give each of its turns a column"
        )
    if not any(map(any, counts)):
        warnings.append(f"no turn from road {shown(road)} has a count in the run, so all are equal")
    parts = _parts(counts)
    if not may_vary:
        spans = [later - time for time, later in pairwise([*times, duration])]
        whole = _parts([_summed(counts, spans)])[0]
        if not all(isclose(a, b) for row in parts for a, b in zip(row, whole, strict=True)):
            warnings.append(
                f"the turns from road {shown(road)} keep their shares of the whole run, since "
                "shares change with time only under [vehicles]"
            )
        times, rests, parts = [0.0], rests[:1], [whole]

    result = list(shares)
    for position, index in enumerate(columns):
        share = shares[index]
        assert isinstance(share, CountedShare)
        values = (max(rest, 0) * row[position] for rest, row in zip(rests, parts, strict=True))
        result[index] = replace(share, starts=tuple(times), values=tuple(values))
    return Settled(result, warnings)


def _as_profile(share: Profile | float) -> Profile:
    return share if isinstance(share, Profile) else Profile.constant(share)


def _summed(counts: list[list[float]], spans: list[float]) -> list[float]:
    totals: defaultdict[int, float] = defaultdict(float)
    for row, span in zip(counts, spans, strict=True):
        for turn, count in enumerate(row):
            totals[turn] += count * span
    return list(totals.values())


def _parts(counts: list[list[float]]) -> list[list[float]]:
    """While nothing is counted, the parts of the nearest interval before, or else after, hold."""
    held = next((row for row in counts if any(row)), [1.0] * len(counts[0]))
    parts = []
    for row in counts:
        held = row if any(row) else held
        parts.append([count / sum(held) for count in held])
    return parts
