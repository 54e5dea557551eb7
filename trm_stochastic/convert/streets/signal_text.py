"""Write the stages of a signal as the phases and clearances of a scenario."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from trm_stochastic.convert.streets.graph import Right, Shares, Signal, Stage, Turn, label
from trm_stochastic.convert.toml_text import amount, quoted

_AMBER = 3.0


@dataclass
class Phase:
    turns: dict[Turn, Right]
    green: float
    clearance: float = 0.0
    limits: tuple[float, float] | None = None  # of the green, under a controller


def signal_lines(
    node: str, signal: Signal, shares: Shares, yielding: Collection[Turn] | None
) -> Iterator[str]:
    """`shares` holds the node's turns. For whole vehicles, `yielding` are those that give way."""
    present = [(link, after) for link, onward in shares.items() for after in onward]
    stages = [
        Stage({turn: stage.turns[turn] for turn in present if turn in stage.turns}, stage.seconds)
        for stage in signal.stages
    ]
    stopped = {turn for stage in stages for turn in stage.turns}
    if len(stages) < 2 or not stopped:
        return
    yield from ("\n[[signal]]", f"junction = {quoted(node)}  # {signal.title}")
    yield f"offset = {amount(signal.offset, 's', 1)}"
    yield from phase_lines(_phases(stages, has_amber=yielding is not None), shares, yielding or ())


def phase_lines(
    phases: list[Phase], shares: Shares, yielding: Collection[Turn], decimals: int = 1
) -> Iterator[str]:
    """The node's turns that are in no phase are never stopped."""
    stopped = {turn for phase in phases for turn in phase.turns}
    present = ((link, after) for link, onward in shares.items() for after in onward)
    always = [turn for turn in present if turn not in stopped]
    if always:
        yield f"always = {references(always, shares)}"
    yield "phases = ["
    for phase in phases:
        waiting = [turn for turn, right in phase.turns.items() if right is not Right.PROTECTED]
        permitted = [turn for turn in waiting if turn in yielding]
        keys = [f"turns = {references([t for t in phase.turns if t not in permitted], shares)}"]
        if permitted:
            keys.append(f"permitted = {references(permitted, shares)}")
        keys.append(f"green = {amount(phase.green, 's', decimals)}")
        if phase.clearance:
            keys.append(f"clearance = {amount(phase.clearance, 's', decimals)}")
        if phase.limits is not None:
            shortest, longest = (amount(limit, "s", decimals) for limit in phase.limits)
            keys += [f"min_green = {shortest}", f"max_green = {longest}"]
        yield f"    {{ {', '.join(keys)} }},"
    yield "]"


def _phases(stages: list[Stage], has_amber: bool) -> list[Phase]:
    phases = [Phase(stages[0].turns, stages[0].seconds)]
    for index, stage in enumerate(stages[1:], start=1):
        before, after = stages[index - 1].turns, stages[(index + 1) % len(stages)].turns
        ends_a_green = stage.turns.keys() < before.keys() and not phases[-1].clearance
        # A turn that is in the phases on both sides of a clearance stays green through it.
        is_clearance = stage.turns.keys() == before.keys() & after.keys() and len(stages) > 2
        if ends_a_green and is_clearance and (has_amber or not stage.turns):
            phases[-1].clearance = stage.seconds
        elif ends_a_green and has_amber:
            # Only a clearance shows an amber, so the start of the stage becomes one.
            amber = round(min(_AMBER, max(stage.seconds - 1, stage.seconds / 2 - 0.05)), 1)
            phases[-1].clearance = amber
            phases.append(Phase(stage.turns, stage.seconds - amber))
        else:
            phases.append(Phase(stage.turns, stage.seconds))
    return phases


def references(turns: Iterable[Turn], shares: Shares) -> str:
    """An approach stands for all its turns."""
    turns = list(turns)
    count = Counter(link for link, _ in turns)
    names = (t[0].name if count[t[0]] == len(shares[t[0]]) else label(t) for t in turns)
    return f"[{', '.join(map(quoted, dict.fromkeys(names)))}]"
