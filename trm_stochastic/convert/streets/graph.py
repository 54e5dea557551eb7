"""The network as an import holds it, in SI units. A point of the plane is a complex number."""

from collections import defaultdict
from dataclasses import dataclass, field

JAM_DENSITY = 0.15


@dataclass(frozen=True)
class Node:
    point: complex | None
    zone: str
    is_centroid: bool
    has_signal: bool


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

    @property
    def total_capacity(self) -> float:
        return self.lanes * self.capacity

    def is_reverse_of(self, other: "Link") -> bool:
        return (self.start, self.end) == (other.end, other.start)


Turn = tuple[Link, Link]
# For each link, those that may follow it.
Exits = dict[Link, list[Link]]
# For each link, the part of its traffic that takes each exit. The rest leaves the network.
Shares = dict[Link, dict[Link, float]]


@dataclass
class Traffic:
    shares: Shares
    entering: dict[Link, float] = field(default_factory=dict)


@dataclass
class Signal:
    """A node's cycle, as the time for which each set of turns is green. Others never stop."""

    title: str
    offset: float
    stages: list[tuple[list[Turn], float]]

    def green_shares(self) -> dict[Turn, float]:
        cycle = sum(seconds for _, seconds in self.stages)
        shares: defaultdict[Turn, float] = defaultdict(float)
        for turns, seconds in self.stages:
            for turn in turns:
                shares[turn] += seconds / cycle
        return shares


def label(turn: Turn) -> str:
    return f"{turn[0].name} -> {turn[1].name}"
