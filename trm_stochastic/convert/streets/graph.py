"""The network as an import holds it, in SI units. A point of the plane is a complex number."""

from dataclasses import dataclass, field
from enum import Enum, auto

JAM_DENSITY = 0.15


class Control(Enum):
    """What governs a node or a turn."""

    UNSTATED = auto()
    NONE = auto()
    SIGNAL = auto()
    TURN_ON_RED = auto()
    YIELD = auto()
    STOP = auto()
    TWO_WAY_STOP = auto()
    ALL_WAY_STOP = auto()

    @property
    def is_sign(self) -> bool:
        return self in (Control.YIELD, Control.STOP, Control.TWO_WAY_STOP, Control.ALL_WAY_STOP)

    @property
    def is_signal(self) -> bool:
        return self in (Control.SIGNAL, Control.TURN_ON_RED)


@dataclass(frozen=True)
class Node:
    point: complex | None
    zone: str
    is_centroid: bool
    control: Control


@dataclass(eq=False)
class Link:
    """One direction of a link. `capacity` is per lane; `ids` are the rows that it stands for."""

    name: str
    ids: list[str]
    street: str
    start: str
    end: str
    length: float
    lanes: int
    speed: float
    capacity: float
    line: list[complex]
    is_connector: bool
    rank: int = 0  # higher for a more important kind of road
    is_dead_end: bool = False  # every way on from it is closed
    cells: int | None = None  # where the import chooses them for each link

    @property
    def total_capacity(self) -> float:
        return self.lanes * self.capacity

    def is_reverse_of(self, other: "Link") -> bool:
        return (self.start, self.end) == (other.end, other.start)


Turn = tuple[Link, Link]
Route = tuple[Link, ...]
# For each link, those that may follow it.
Exits = dict[Link, list[Link]]
# For each link, the part of its traffic that takes each exit. The rest leaves the network.
Shares = dict[Link, dict[Link, float]]


@dataclass
class Traffic:
    """With `routes`, the shares and what enters only sum those routes up."""

    shares: Shares
    entering: dict[Link, float] = field(default_factory=dict)
    routes: dict[Route, float] = field(default_factory=dict)

    def times(self, factor: float) -> "Traffic":
        return Traffic(
            self.shares,
            {link: factor * flow for link, flow in self.entering.items()},
            {route: factor * flow for route, flow in self.routes.items()},
        )


class Right(Enum):
    """How a turn may go in a stage. The strongest comes first."""

    PROTECTED = 0
    UNSTATED = 1
    PERMITTED = 2
    ON_RED = 3


@dataclass
class Stage:
    turns: dict[Turn, Right]
    seconds: float


@dataclass
class Signal:
    """A node's cycle, as the time for which each set of turns may go. Others never stop."""

    title: str
    offset: float
    stages: list[Stage]

    @property
    def cycle(self) -> float:
        return sum(stage.seconds for stage in self.stages)

    def green_shares(self) -> dict[Turn, float]:
        shares: dict[Turn, float] = {}
        for stage in self.stages:
            for turn, right in stage.turns.items():
                green = 0.0 if right is Right.ON_RED else stage.seconds
                shares[turn] = shares.get(turn, 0.0) + green / self.cycle
        return shares


def label(turn: Turn) -> str:
    return f"{turn[0].name} -> {turn[1].name}"


def turns_by_node(exits: Exits) -> dict[str, list[Turn]]:
    """For the nodes that have any."""
    found: dict[str, list[Turn]] = {}
    for link, following in exits.items():
        for after in following:
            found.setdefault(link.end, []).append((link, after))
    return found
