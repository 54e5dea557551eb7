"""What whole vehicles add to a network: queues by lane, and the ways from one queue to the next.

A cell holds one queue for each lane group or pocket. A way refines a reaction: it says from which
queue to which a vehicle moves. So counts, counters and controls stay those of the network.

A turn has no cell. The time that it takes is a *lag*, which the vehicle spends in the next cell.
"""

from typing import NamedTuple

from trm_stochastic.common.arrays import Bools, Floats, Groups, Ints
from trm_stochastic.scenario.turn_time import TurnTime

NONE = -1


class Queues(NamedTuple):
    """Queue i is the first of cell i. The further queues of parted cells follow those."""

    cell: Ints
    group: Ints  # among the lane groups of its road
    lanes: Ints
    width: Floats  # its lanes over those of its road
    storage: Floats  # in vehicles
    critical: Floats  # the vehicles that it holds at the critical density, with those that lag
    lag: Floats  # the longest that a turn gives to its vehicles
    is_pocket: Bools


class Goals(NamedTuple):
    """What a vehicle can mean to do at the end of a road: turn, go on, or end its route there."""

    road: Ints
    reaction: Ints
    onto: Ints  # a road, or NONE
    share: Floats  # of the vehicles without a route, at time 0
    share_varies: Bools  # whether a control changes that share over time
    group: Ints  # that it drives in,
    pocket: Ints  # and the one that it changes to, or NONE,
    pocket_from: Ints  # in this cell

    def rides(self, goal: int, cell: int) -> int:
        """The lane group in which a vehicle with this goal crosses a cell of its road."""
        in_pocket = self.pocket[goal] != NONE and cell >= self.pocket_from[goal]
        return int(self.pocket[goal] if in_pocket else self.group[goal])


class Way(NamedTuple):
    """A vehicle takes the first way of its outlet that suits it. Ramps come first."""

    outlet: int
    reaction: int
    source: int  # this and the next three are queues, or OUTSIDE
    target: int
    sender: int
    receiver: int
    goal: int  # that a vehicle must have, or NONE
    ramp_share: float  # or NaN, if it is no off-ramp
    onto: int  # the road that it enters, or NONE
    picks_lane: bool  # whether it suits only the vehicles that belong in its target
    lanes: int  # that one clock serves
    most_heads: int
    most_heads_of_reaction: int
    room_part: float  # of what its receiver takes, that one clock gets
    capacity: float  # that is stated, for one clock
    is_capped: bool  # at that capacity, whatever the headroom
    is_godunov: bool  # or else it keeps the two-cell rate of its reaction
    lag: float  # by which a vehicle stays longer in its target


class Outlet(NamedTuple):
    """The ways that the vehicles of a queue choose among. Its first vehicles have a clock each."""

    source: int
    clocks: int


class GiveWay(NamedTuple):
    """A minor turn. It gives way unless a control gives it the priority."""

    reaction: int
    pause: float  # t0, for which a major vehicle stops it
    follow_up: float
    majors: dict[int, float]  # for each reaction, the part of its vehicles that are in the way


class Source(NamedTuple):
    """A reaction that brings vehicles."""

    name: str
    reaction: int
    road: int
    route: tuple[int, ...]  # of goals; empty for vehicles that draw their turns
    vehicle_class: int  # or NONE
    mean_flow: float


class Lanes(NamedTuple):
    queues: Queues
    places: Ints  # of each queue
    headroom: Floats
    goals: Goals
    goals_of_road: Groups
    outlets: list[Outlet]
    ways: list[Way]  # outlet by outlet
    give_ways: list[GiveWay]
    sources: list[Source]
    ramp_names: dict[int, str]  # of the off-ramps with a share, by reaction
    turn_times: dict[int, TurnTime]  # of the turns that take time, by reaction
    is_plain: bool  # whether the network's own rates give its mean field
