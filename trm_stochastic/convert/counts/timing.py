"""Time the phases by Webster's method, within what the user has stated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from math import ceil, floor

from trm_stochastic.common.errors import InputError, named, prefixed
from trm_stochastic.common.tables.header import fold
from trm_stochastic.convert.counts.movements import Movement
from trm_stochastic.convert.counts.options import Options
from trm_stochastic.convert.counts.phasing import Phase
from trm_stochastic.convert.notes import Notes

_SHORTEST_CYCLE, _LONGEST_CYCLE, _CYCLE_STEP = 60, 150, 5
# Where minimum greens take from the busy phases, the cycle grows until these are no fuller.
_PRACTICAL_SATURATION = 0.9


@dataclass(frozen=True)
class Plan:
    phases: Sequence[Phase]
    greens: Sequence[float]
    clearance: float

    @property
    def cycle(self) -> float:
        return sum(self.greens) + self.clearance * len(self.greens)

    def green_of(self, movement: Movement) -> float:
        """With the clearances through which it stays green."""
        return self._span([movement in phase.turns + phase.permitted for phase in self.phases])

    def protected_green_of(self, movement: Movement) -> float:
        return self._span([movement in phase.turns for phase in self.phases])

    def _span(self, is_green: list[bool]) -> float:
        return sum(compress(self.greens, is_green)) + self.clearance * (sum(is_green) - 1)

    def gives_way_throughout(self, movement: Movement) -> bool:
        return not any(movement in phase.turns for phase in self.phases)

    @property
    def saturation(self) -> float:
        """The highest degree of saturation of any phase."""
        return max(
            phase.ratio * self.cycle / (green + self.clearance * phase.is_overlap)
            for phase, green in zip(self.phases, self.greens, strict=True)
        )


def timed(phases: Sequence[Phase], options: Options, notes: Notes) -> Plan:
    stated, clearance = _stated_greens(phases, options.green), options.clearance
    shortest = sum(stated.get(each.name, each.least_green) + clearance for each in phases)
    if len(stated) == len(phases):
        if options.cycle is not None and abs(options.cycle - shortest) > 0.01:
            raise InputError(f"--cycle: the greens and their clearances add up to {shortest:g} s")
        return Plan(phases, [stated[phase.name] for phase in phases], clearance)
    if options.cycle is not None and options.cycle < shortest:
        raise InputError(
            f"--cycle: the {len(phases)} phases need at least {shortest:g} s; lengthen it, "
            "give shorter greens with --green, or have fewer phases with --phasing"
        )
    if options.cycle is None:
        plan = _with_proposed_cycle(phases, stated, clearance, shortest, notes)
    else:
        plan = _split(phases, stated, clearance, options.cycle)
    notes.add("assumed", "the greens are proposed in proportion to the flow ratios (--green)")
    return plan


def _stated_greens(phases: Sequence[Phase], greens: Mapping[str, float]) -> dict[str, float]:
    names = {phase.name: phase.name for phase in phases}
    by_folded = {fold(name): name for name in names}
    with prefixed(f"--green: of the phases {', '.join(names)}"):
        return {
            by_folded.get(fold(name)) or named("phase", name, names): green
            for name, green in greens.items()
        }


def _with_proposed_cycle(
    phases: Sequence[Phase],
    stated: Mapping[str, float],
    clearance: float,
    shortest: float,
    notes: Notes,
) -> Plan:
    ratio = sum(phase.ratio for phase in phases)
    lost = clearance * sum(not phase.is_overlap for phase in phases)
    optimum = (1.5 * lost + 5) / (1 - ratio) if ratio < 1 else float("inf")
    cycle = max(min(optimum, _LONGEST_CYCLE), _SHORTEST_CYCLE, shortest)
    plan = _split(phases, stated, clearance, _CYCLE_STEP * ceil(cycle / _CYCLE_STEP))
    while plan.saturation > _PRACTICAL_SATURATION and plan.cycle < _LONGEST_CYCLE and not stated:
        plan = _split(phases, stated, clearance, plan.cycle + _CYCLE_STEP)
    outcome = f"gives {optimum:.0f} s" if ratio < 1 else "gives none"
    notes.add(
        "assumed",
        f"the cycle is proposed (--cycle): Webster's formula {outcome} for {lost:g} s of lost time "
        f"and critical flow ratios of {ratio:.2f} in all, and a cycle is kept between "
        f"{_SHORTEST_CYCLE} and {_LONGEST_CYCLE} s with room for the least greens",
    )
    return plan


def _split(
    phases: Sequence[Phase], stated: Mapping[str, float], clearance: float, cycle: float
) -> Plan:
    """Share the cycle out so that the phases are equally full, except those at their least."""
    greens = dict(stated)
    while True:
        free = [phase for phase in phases if phase.name not in greens]
        time = cycle - sum(greens.values()) - clearance * len(phases)
        time += clearance * sum(phase.is_overlap for phase in free)
        weights = [max(phase.ratio, 1e-9) for phase in free]
        shares = {
            phase.name: time * weight / sum(weights) - clearance * phase.is_overlap
            for phase, weight in zip(free, weights, strict=True)
        }
        short = [phase for phase in free if shares[phase.name] < phase.least_green - 1e-9]
        if not short:
            greens |= _in_whole_seconds(shares)
            return Plan(phases, [greens[phase.name] for phase in phases], clearance)
        greens |= {phase.name: phase.least_green for phase in short}


def _in_whole_seconds(greens: Mapping[str, float]) -> dict[str, float]:
    """With the same sum. The spare seconds go to those that rounding down cost the most."""
    whole = {name: float(floor(green + 1e-6)) for name, green in greens.items()}
    spare = round(sum(greens.values()) - sum(whole.values()), 3)
    for name in sorted(greens, key=lambda name: whole[name] - greens[name]):
        whole[name] += min(spare, 1)
        spare -= min(spare, 1)
    return whole
