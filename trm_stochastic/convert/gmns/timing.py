"""Lay the phases of a plan out in rings and barriers, and find when each is green."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from trm_stochastic.convert.gmns.plans import Phase, Plan
from trm_stochastic.convert.notes import Notes

# Tables round their times, so sums may miss the cycle by this many seconds.
_SLACK = 1.0 + 1e-6


class Split(NamedTuple):
    """A phase with the least and the most green that it may get."""

    phase: Phase
    least: float
    most: float
    clearance: float

    def span(self, stretch: float) -> float:
        return self.least + stretch * (self.most - self.least) + self.clearance


# For each barrier, its rings, each with its phases in order.
Layout = list[list[list[Split]]]


@dataclass(frozen=True)
class Timing:
    cycle: float
    greens: dict[str, tuple[float, float]]  # from and to, by phase number


def timing_of(plan: Plan, notes: Notes) -> Timing | None:
    if plan.greens:
        return _as_stated(plan, notes)
    candidates = [_split(phase, plan, notes) for phase in plan.phases]
    splits = [split for split in candidates if split is not None]
    if not splits:
        notes.add("problem", f"{plan.title} has no phase with a green time, and is left out")
        return None
    layout = _chosen_layout(plan, splits, notes)
    least, most = _cycle(layout, 0), _cycle(layout, 1)
    cycle = plan.cycle if plan.cycle and _fits(layout, plan.cycle) else None
    stretch = _stretch(layout, plan.cycle or most)
    if most > least and (cycle or plan.cycle is None):
        how = "between min_green and max_green that fill the cycle" if cycle else "at max_green"
        notes.add("assumed", f"actuated plans run as fixed ones, with greens {how}", plan.title)

    greens, start = {}, 0.0
    for barrier in layout:
        end = start + _longest(barrier, stretch)
        end = cycle if cycle and barrier is layout[-1] else end
        for ring in barrier:
            at = start
            for split in ring:
                # A ring that is done early rests in its last green until the barrier.
                until = end if split is ring[-1] else at + split.span(stretch)
                greens[split.phase.number] = at, max(at, until - split.clearance)
                at = until
        start = end
    return Timing(start, greens)


def _as_stated(plan: Plan, notes: Notes) -> Timing | None:
    """A green that ends before it starts runs on into the next cycle."""
    last = max(max(span) for span in plan.greens.values())
    cycle = plan.cycle or last
    if last > cycle + _SLACK:
        text = f"the cycle is {cycle:g} s, but a green lasts until {last:g} s, which sets the cycle"
        notes.add("problem", f"{plan.title} contradicts itself: {text}")
        cycle = last
    greens = {
        number: (start, min(end, cycle) if end > start else end + cycle)
        for number, (start, end) in plan.greens.items()
        if abs(end - start) >= 0.1
    }
    if not greens or cycle < 0.1:
        notes.add("problem", f"{plan.title} has no phase with a green time, and is left out")
        return None
    return Timing(cycle, greens)


def _split(phase: Phase, plan: Plan, notes: Notes) -> Split | None:
    least = phase.min_green or phase.max_green or (phase.walk or 0) + (phase.ped_clearance or 0)
    most = phase.max_green or least + (phase.extension or 0)
    if most < least:
        notes.add(
            "problem",
            f"{plan.title} contradicts itself: phase {phase.number} has a min_green of "
            f"{least:g} s above its max_green of {most:g} s. The min_green is used",
        )
    return Split(phase, least, max(least, most), phase.clearance or 0) if least >= 0.1 else None


def _chosen_layout(plan: Plan, splits: list[Split], notes: Notes) -> Layout:
    layouts = {}
    is_stated = all(split.phase.ring for split in splits)
    if is_stated:
        layouts["in their stated rings"] = _arranged(
            {s: (s.phase.barrier, s.phase.ring, s.phase.position or 0) for s in splits}
        )
    layouts["in the usual rings, 1-4 and 5-8"] = _arranged({s: _usual_place(s) for s in splits})
    if not is_stated:
        layouts["one after another"] = _arranged(dict.fromkeys(splits, ("", "", 0)))
    first = next(iter(layouts))
    fitting = [how for how, each in layouts.items() if not plan.cycle or _fits(each, plan.cycle)]
    if not fitting or (is_stated and fitting[0] != first):
        fate = f"They fit {fitting[0]}, so they run that way" if fitting else "They set the cycle"
        notes.add("problem", f"{_mismatch(plan, layouts[first], first)}. {fate}")
    elif not is_stated:
        notes.add("assumed", f"phases without a ring run {fitting[0]}", plan.title)
    return layouts[fitting[0] if fitting else first]


def _usual_place(split: Split) -> tuple[str, str, float]:
    """Barrier, ring and position in the NEMA scheme. Any further phase runs alone at the end."""
    number = split.phase.number
    if number in tuple("12345678"):
        return str((int(number) - 1) % 4 // 2), str((int(number) - 1) // 4), 0
    return f"then {number}", "", 0


def _arranged(places: dict[Split, tuple[str, str, float]]) -> Layout:
    def order(split: Split) -> tuple[object, ...]:
        barrier, ring, position = places[split]
        return len(barrier), barrier, ring, position, len(split.phase.number), split.phase.number

    barriers: defaultdict[str, defaultdict[str, list[Split]]]
    barriers = defaultdict(lambda: defaultdict(list))
    for split in sorted(places, key=order):
        barriers[places[split][0]][places[split][1]].append(split)
    return [list(rings.values()) for rings in barriers.values()]


def _longest(barrier: list[list[Split]], stretch: float) -> float:
    return max(sum(split.span(stretch) for split in ring) for ring in barrier)


def _cycle(layout: Layout, stretch: float) -> float:
    return sum(_longest(barrier, stretch) for barrier in layout)


def _fits(layout: Layout, cycle: float) -> bool:
    return _cycle(layout, 0) - _SLACK <= cycle <= _cycle(layout, 1) + _SLACK


def _stretch(layout: Layout, cycle: float) -> float:
    """How far from their least toward their most the greens go to come nearest to the cycle."""
    low, high = 0.0, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if _cycle(layout, middle) <= cycle else (low, middle)
    return low


def _mismatch(plan: Plan, layout: Layout, how: str) -> str:
    stretch = _stretch(layout, plan.cycle or 0)
    barriers = "; ".join(
        " beside ".join(
            f"{'+'.join(s.phase.number for s in ring)} = {sum(s.span(stretch) for s in ring):.4g} s"
            for ring in barrier
        )
        for barrier in layout
    )
    return (
        f"{plan.title} contradicts itself: the cycle is {plan.cycle:g} s, but {how} the greens "
        f"and clearances of its phases take {_cycle(layout, stretch):.4g} s ({barriers})"
    )
