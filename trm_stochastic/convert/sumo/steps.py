"""One step of a signal program, and the letters of its state."""

from collections.abc import Iterable
from typing import NamedTuple

from trm_stochastic.common.errors import shown
from trm_stochastic.convert.sumo.xml_file import Element

PROTECTED, YIELDING, AMBER = "GO", "gos", "Yy"
GREEN = PROTECTED + YIELDING
_FROM_MOST_TO_LEAST = GREEN + AMBER + "ur"


class Step(NamedTuple):
    """What SUMO calls a phase."""

    state: str
    seconds: float
    shortest: float
    longest: float


def strongest(letters: Iterable[str]) -> str:
    return min(letters, key=_FROM_MOST_TO_LEAST.index)


def read_step(phase: Element) -> Step:
    state, seconds = phase.text("state"), phase.seconds("duration")
    for letter in sorted(set(state) - set(_FROM_MOST_TO_LEAST)):
        raise phase.fault(f"state: {shown(letter)} is none of {', '.join(_FROM_MOST_TO_LEAST)}")
    if seconds < 0.01:
        raise phase.fault(f"duration: {phase.get('duration')} must be above 0")
    shortest = phase.seconds("minDur", seconds)
    # As in SUMO, a phase that states only its least has no most.
    longest = phase.seconds("maxDur", max(seconds, 3600.0) if "minDur" in phase else seconds)
    return Step(state, seconds, shortest, max(longest, shortest))
