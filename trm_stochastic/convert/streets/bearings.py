"""Which way a turn goes, and which turns of a node are in each other's way."""

import cmath
import math
from collections.abc import Sequence

from trm_stochastic.convert.streets.graph import Link, Turn
from trm_stochastic.convert.streets.turn_rules import Side

_STRAIGHT_WITHIN = math.pi / 4
# The last metres of a line often bend toward the node's point.
_METRES_SEEN = 20.0
_HALF_A_STREET = 1e-3  # as an angle


def arm_in(link: Link) -> complex | None:
    """The direction from the node in which the end of the link lies."""
    return _direction(link.line[::-1])


def arm_out(link: Link) -> complex | None:
    return _direction(link.line)


def _direction(line: list[complex]) -> complex | None:
    away = 0j
    for point in line:
        away = point - line[0]
        if abs(away) >= _METRES_SEEN:
            break
    return away / abs(away) if away else None


def turning_angle(turn: Turn) -> float | None:
    """Positive to the left."""
    behind, ahead = arm_in(turn[0]), arm_out(turn[1])
    return None if behind is None or ahead is None else cmath.phase(-ahead / behind)


def side_of(turn: Turn) -> Side | None:
    if turn[1].is_reverse_of(turn[0]):
        return "back"
    angle = turning_angle(turn)
    if angle is None:
        return None
    if abs(angle) < _STRAIGHT_WITHIN:
        return "straight"
    return "left" if angle > 0 else "right"


def are_opposite(one: Link, other: Link) -> bool:
    """Whether two approaches of a node meet head on."""
    first, second = arm_in(one), arm_in(other)
    if first is None or second is None:
        return False
    return abs(cmath.phase(-first / second)) < _STRAIGHT_WITHIN


class Crossings:
    """The ends of a node's links on a circle around it, where each turn is a chord."""

    def __init__(self, turns: Sequence[Turn], drives_on_left: bool) -> None:
        aside = -_HALF_A_STREET if drives_on_left else _HALF_A_STREET
        arms_in = {before: arm_in(before) for before, _ in turns}
        arms_out = {after: arm_out(after) for _, after in turns}
        # The two directions of a street lie side by side, however each is drawn.
        for before, arm in arms_in.items():
            arms_out |= {after: arm for after in arms_out if after.is_reverse_of(before)}
        self._in = {link: cmath.phase(arm) + aside for link, arm in arms_in.items() if arm}
        self._out = {link: cmath.phase(arm) - aside for link, arm in arms_out.items() if arm}
        self.is_drawn = len(self._in) + len(self._out) == len(arms_in) + len(arms_out)

    def cross(self, one: Turn, other: Turn) -> bool:
        """For turns that share neither link. Without a drawing, any two may cross."""
        if not self.is_drawn:
            return True
        start = self._in[one[0]]
        span = (self._out[one[1]] - start) % math.tau
        starts_within = (self._in[other[0]] - start) % math.tau < span
        ends_within = (self._out[other[1]] - start) % math.tau < span
        return starts_within != ends_within
