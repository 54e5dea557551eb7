"""The plans that the limits allow, as the points of a box in which a search can move."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError
from trm_stochastic.studies.plan_search.group import Group, Member, Plan, Setting

KEEPABLE = ("cycle", "splits", "offsets")
_USUAL_CYCLES = 30.0, 150.0
# Many best plans lie on a limit. The box reaches this far past it, so that a search can stay there.
_OVERHANG = 0.03
_TOLERANCE = 1e-6


class Axis(NamedTuple):
    low: float
    high: float
    first_step: float
    finest_step: float  # about half a second, below which rounding would hide every change


class Draft(NamedTuple):
    """A plan before it is fitted to the limits. An offset may be longer than the cycle."""

    cycle: float
    greens: Sequence[Sequence[float]]
    offsets: Sequence[float]


class Space:
    """A point holds the logarithm of the cycle, the shares of the greens, and the offsets.

    A share is of the time that the shortest greens leave. The phase that is longest in the given
    plan has none, and takes the rest.
    """

    def __init__(
        self,
        group: Group,
        keep: Collection[str],
        cycles: tuple[float | None, float | None],
        is_alone: bool,
    ) -> None:
        """With `is_alone` nothing else has a cycle, so the first offset would change nothing."""
        self.group, self._members, self.keep = group, group.members, keep
        self._stated_cycles = cycles
        if "cycle" in keep:
            self._require_room_in_own_cycles()
        self.cycles = None if "cycle" in keep else _cycle_range(self._members, *cycles)
        self._has_cycle = self.cycles is not None and self.cycles[0] < self.cycles[1]
        self._shared = [[] if "splits" in keep else _minor_phases(each) for each in self._members]
        self.anchor = 0 if is_alone else None
        numbers = range(0 if "offsets" in keep else len(self._members))
        self._shifted = [number for number in numbers if number != self.anchor]
        self.size = len(self.axes(1.0))
        if not self.size and self.plan(np.zeros(0)) == group.given:
            raise InputError("nothing is left to change within these limits; keep less")

    def axes(self, cycle: float) -> list[Axis]:
        """With the steps that suit a cycle of about this length."""
        axes = []
        if self.cycles is not None and self._has_cycle:
            low, high = np.log(self.cycles)
            step = min(0.15, (high - low) / 4)
            axes.append(Axis(low - _OVERHANG, high + _OVERHANG, step, min(step, 0.5 / cycle)))
        share = Axis(-_OVERHANG, 1 + _OVERHANG, 0.08, min(0.04, 0.6 / cycle))
        offset = Axis(-math.inf, math.inf, 0.12 * cycle, min(0.5, 0.06 * cycle))
        return axes + [share] * sum(map(len, self._shared)) + [offset] * len(self._shifted)

    def point(self, draft: Draft) -> Floats:
        cycle = self.allowed_cycle(draft.cycle)
        values = [math.log(cycle)] if self._has_cycle else []
        for member, greens, phases in zip(self._members, draft.greens, self._shared, strict=True):
            extra = _fitted(member, self.cycle_of(member, cycle), greens) - member.shortest
            values += (extra[phases] / max(extra.sum(), _TOLERANCE)).tolist()
        return np.array(values + [draft.offsets[number] for number in self._shifted])

    def plan(self, point: Floats) -> Plan:
        values = iter(point.tolist())
        common = self.allowed_cycle(math.exp(next(values)) if self._has_cycle else 0)
        greens = [
            self._greens(member, self.cycle_of(member, common), {n: next(values) for n in phases})
            for member, phases in zip(self._members, self._shared, strict=True)
        ]
        offsets = [member.given.offset for member in self._members]
        for number in self._shifted:
            cycle = self.cycle_of(self._members[number], common)
            offsets[number] = float(math.floor(round(next(values)) % cycle))
        return tuple(map(Setting, greens, offsets))

    def neighbours(self, plan: Plan, reach: float) -> list[Plan]:
        """On either side along each axis, at this many first steps."""
        greens = [setting.greens for setting in plan]
        cycle = max(map(Member.cycle, self._members, greens))
        point = self.point(Draft(cycle, greens, [setting.offset for setting in plan]))
        steps = np.diag([reach * axis.first_step for axis in self.axes(cycle)])
        return [self.plan(point + sign * step) for step in steps for sign in (1, -1)]

    def greens_at(self, member: Member, cycle: float, wanted: Sequence[float] | Floats) -> Floats:
        """Those that a draft with these greens comes to."""
        greens = member.given.greens if "splits" in self.keep else wanted
        return _fitted(member, self.cycle_of(member, self.allowed_cycle(cycle)), greens)

    def allowed_cycle(self, cycle: float) -> float:
        if self.cycles is None:
            return max(member.given_cycle for member in self._members)
        return float(np.clip(round(cycle), *self.cycles))

    def cycle_of(self, member: Member, common: float) -> float:
        return member.given_cycle if self.cycles is None else common

    def breach(self) -> str | None:
        """How the given plan breaks a limit, if it does."""
        low, high = self._stated_cycles
        for member in self._members:
            cycle, greens = member.given_cycle, np.array(member.given.greens)
            if not (low or 0) <= cycle <= (high or math.inf):
                return f"the cycle of {member.label} is {cycle:g} s"
            outside = greens[greens != greens.clip(member.shortest, member.longest)]
            if len(outside):
                return f"{member.label} has a green of {outside[0]:g} s"
        return None

    def _greens(self, member: Member, cycle: float, shares: dict[int, float]) -> tuple[float, ...]:
        wanted = np.array(member.given.greens)
        if shares:
            parts = np.zeros(len(wanted))
            parts[list(shares)] = np.clip(list(shares.values()), 0, 1)
            parts[_major_phase(member)] = max(1 - parts.sum(), 0)
            spare = cycle - member.cycle(member.shortest)
            wanted = member.shortest + spare * parts / parts.sum()
        greens = _fitted(member, cycle, wanted)
        if np.allclose(greens, member.given.greens, rtol=0, atol=_TOLERANCE):
            return member.given.greens
        return _in_whole_seconds(member, greens)

    def _require_room_in_own_cycles(self) -> None:
        if any(self._stated_cycles):
            raise InputError("keep: the cycle is kept, so it takes no min_cycle or max_cycle")
        for member in self._members:
            cycle = member.given_cycle
            _cycle_range([member], cycle, cycle)


def _cycle_range(
    members: Sequence[Member], low: float | None, high: float | None
) -> tuple[float, float]:
    if low and high and low > high:
        raise InputError(f"min_cycle: {low:g} s is longer than the max_cycle of {high:g} s")
    slowest = max(members, key=lambda member: member.cycle(member.shortest))
    quickest = min(members, key=lambda member: member.cycle(member.longest))
    least, most = slowest.cycle(slowest.shortest), quickest.cycle(quickest.longest)
    needs = f"the shortest greens and the clearances of {slowest.label} take {least:g} s"
    allows = f"the longest greens and the clearances of {quickest.label} take only {most:g} s"
    if least > most:
        raise InputError(f"no cycle suits all: {needs}, and {allows}; time them apart")
    if high and high < least:
        raise InputError(f"a cycle of {high:g} s is too short: {needs}")
    if low and low > most:
        raise InputError(f"a cycle of {low:g} s is too long: {allows}")
    given = [member.given_cycle for member in members]
    top = min(high or max(_USUAL_CYCLES[1], *given, least, low or 0), most)
    return max(low or min(_USUAL_CYCLES[0], *given, top), least), top


def _free_phases(member: Member) -> list[int]:
    return np.flatnonzero(np.less(member.shortest, member.longest)).tolist()


def _major_phase(member: Member) -> int:
    return max(_free_phases(member), key=lambda phase: member.given.greens[phase], default=0)


def _minor_phases(member: Member) -> list[int]:
    return [phase for phase in _free_phases(member) if phase != _major_phase(member)]


def _fitted(member: Member, cycle: float, wanted: Sequence[float] | Floats) -> Floats:
    """Greens that fill the cycle, in proportion to those wanted as far as their limits allow."""
    weights, total = np.maximum(wanted, _TOLERANCE), cycle - sum(member.clearances)
    shortest, longest = np.array(member.shortest), np.minimum(member.longest, total)
    # The sum of the clipped greens is linear in the factor, between those at which one is clipped.
    factors = np.sort(np.concatenate([shortest / weights, longest / weights]))
    sums = np.outer(factors, weights).clip(shortest, longest).sum(axis=1)
    return np.asarray((np.interp(total, sums, factors) * weights).clip(shortest, longest))


def _in_whole_seconds(member: Member, greens: Floats) -> tuple[float, ...]:
    """With the same sum. The spare seconds go to those that rounding down cost the most."""
    whole = np.maximum(np.floor(greens + _TOLERANCE), member.shortest)
    spare = round(greens.sum() - whole.sum(), 6)
    for phase in np.argsort(whole - greens, kind="stable"):
        added = min(spare, 1, member.longest[phase] - whole[phase])
        whole[phase] += added
        spare -= added
    return tuple(whole.round(6).tolist())
