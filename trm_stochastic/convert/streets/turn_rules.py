"""What a source states about a turn, and the rules by which whole vehicles then take it."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from trm_stochastic.convert.streets.graph import Control, Link, Turn

Side = Literal["left", "straight", "right", "back"]


@dataclass
class TurnFacts:
    """Lanes count from the left. A link's own are 1 to its `lanes`, and all others are pockets."""

    side: Side | None = None
    control: Control = Control.UNSTATED
    lanes: frozenset[int] = frozenset()
    lane_count: int | None = None  # where the source gives no lane numbers
    lanes_ahead: frozenset[int] = frozenset()
    capacity: float | None = None  # of all its lanes together


class Gaps(NamedTuple):
    critical: float
    follow_up: float


@dataclass
class TurnRule:
    """The keys of a turn under [vehicles]. `lanes` is a count or a list of numbers."""

    lanes: int | tuple[int, ...] | None = None
    pocket: float | None = None
    capacity: float | None = None  # per lane
    gives_way_to: list[Turn] = field(default_factory=list)
    gaps: Gaps | None = None
    length: float | None = None
    speed: float | None = None
    line_speed: float | None = None

    def usable_lanes(self, turn: Turn) -> int:
        stated = len(self.lanes) if isinstance(self.lanes, tuple) else self.lanes
        return min(stated or (1 if self.pocket else turn[0].lanes), turn[1].lanes)


Facts = defaultdict[Turn, TurnFacts]
Rules = defaultdict[Turn, TurnRule]
# For each link, the length of each added lane at its end, where that is known.
Pockets = dict[Link, dict[int, float | None]]
