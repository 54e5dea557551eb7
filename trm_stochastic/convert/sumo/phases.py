"""Lay the steps of a program out as phases and clearances that show each turn the same."""

from dataclasses import dataclass, replace

from trm_stochastic.convert.streets.graph import Right, Turn
from trm_stochastic.convert.streets.signal_text import Phase

Rights = dict[Turn, Right]

# A turn that is in two phases in a row stays green. One this short between them stops it.
INSTANT = 0.1
_LEAST = 0.01


@dataclass
class Span:
    """A time in which the same turns may go. Those that have just been stopped may have amber."""

    rights: Rights
    seconds: float
    amber: float
    shortest: float
    longest: float


@dataclass
class Cycle:
    phases: list[Phase]
    amber: float
    start: float  # of the first phase, from that of the program
    has_amber_as_green: bool


def cycle_of(steps: list[Span], is_actuated: bool, amber_used: float) -> Cycle | None:
    """None if nothing ever changes."""
    spans, start = _joined(steps)
    if len(spans) < 2:
        return None
    before, after = spans[-1:] + spans[:-1], spans[1:] + spans[:1]
    for earlier, span in zip(before, spans, strict=True):
        if earlier.rights.keys() <= span.rights.keys():
            span.amber = 0.0
    cycle = Cycle([], max(span.amber for span in spans), start, has_amber_as_green=False)
    pieces: list[Phase | float] = []  # a number is a clearance
    for earlier, span, later in zip(before, spans, after, strict=True):
        if not span.amber:
            pieces.append(_phase(span, 0.0, is_actuated))
        elif not span.rights.keys() <= earlier.rights.keys():
            # No green starts in a clearance, so the part of the amber that drivers use is green.
            used = min(amber_used, span.amber, _all_but_an_instant(span))
            pieces += [_fixed(earlier.rights | span.rights, used), _phase(span, used, is_actuated)]
            cycle.has_amber_as_green = True
        elif len(spans) > 2 and _is_clearance(earlier, span, later, cycle.amber, is_actuated):
            pieces.append(span.seconds)
        else:
            amber = min(span.amber, _all_but_an_instant(span))
            pieces += [amber, _phase(span, amber, is_actuated)]
    if not isinstance(pieces[0], Phase):
        cycle.start += pieces[0]
        pieces = pieces[1:] + pieces[:1]
    for piece in pieces:
        if isinstance(piece, Phase):
            cycle.phases.append(piece)
        else:
            cycle.phases[-1].clearance += piece
    cycle.amber = min(cycle.amber, max(phase.clearance for phase in cycle.phases))
    return cycle


def _joined(steps: list[Span]) -> tuple[list[Span], float]:
    """Steps that differ only for other traffic become one. Also returns when the first starts."""
    spans: list[Span] = []
    for step in steps:
        if spans and spans[-1].rights == step.rights:
            spans[-1] = _sum(spans[-1], step)
        else:
            spans.append(replace(step))
    if len(spans) > 1 and spans[-1].rights == spans[0].rights:
        return [_sum(spans[-1], spans[0]), *spans[1:-1]], -spans[-1].seconds
    return spans, 0.0


def _sum(first: Span, second: Span) -> Span:
    amber = first.amber + (second.amber if first.amber == first.seconds else 0.0)
    limits = first.shortest + second.shortest, first.longest + second.longest
    return Span(first.rights, first.seconds + second.seconds, amber, *limits)


def _is_clearance(before: Span, span: Span, after: Span, amber: float, is_actuated: bool) -> bool:
    if is_actuated:  # its controller skips phases, so one of an instant would stop nobody
        is_amber_alone = span.seconds == span.amber or not span.rights
        is_fixed = span.shortest == span.longest
        return is_fixed and is_amber_alone and span.rights.keys() <= after.rights.keys()
    through = {
        turn: right if right is after.rights[turn] else Right.PERMITTED
        for turn, right in before.rights.items()
        if turn in after.rights
    }
    return through == span.rights and min(amber, span.seconds) == span.amber


def _all_but_an_instant(span: Span) -> float:
    return span.seconds - min(INSTANT, span.seconds / 2)


def _phase(span: Span, taken: float, is_actuated: bool) -> Phase:
    """Of what is left of the span."""
    green = span.seconds - taken
    if is_actuated:
        limits = max(span.shortest - taken, _LEAST), max(span.longest - taken, _LEAST)
        return Phase(span.rights, green, limits=limits)
    return _fixed(span.rights, green) if green < 2 * INSTANT else Phase(span.rights, green)


def _fixed(rights: Rights, green: float) -> Phase:
    return Phase(rights, green, limits=(green, green))
