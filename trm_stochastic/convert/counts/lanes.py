"""Give each approach its lanes: those that the user states, or those that its volumes warrant."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

from trm_stochastic.common.errors import InputError, prefixed, shown
from trm_stochastic.convert.counts.movements import (
    APPROACHES,
    OPPOSITE,
    TURNS,
    Movement,
    RoadSide,
    far_turn,
    near_turn,
)
from trm_stochastic.convert.counts.options import Options
from trm_stochastic.convert.notes import Notes

Volumes = Mapping[Movement, float]  # in veh/h

# The usual rules of thumb of planning studies, in veh/h.
_PER_THROUGH_LANE = 450
_FOR_A_FAR_LANE, _FOR_TWO_FAR_LANES = 100, 300
_FOR_A_NEAR_LANE, _FOR_TWO_NEAR_LANES = 300, 700
_TAKES_OVER_A_LANE = 200  # a near turn does, if it also has half the through volume
_CROSS_PRODUCT_FOR_A_LANE = 20_000
_MOST_THROUGH_LANES, _MOST_LANES = 4, 10


@dataclass(frozen=True)
class Group:
    """Lanes that form one queue, with the numbers of each turn's lanes, from the left."""

    lanes_of: dict[Movement, list[int]]

    @property
    def lanes(self) -> int:
        return len({lane for own in self.lanes_of.values() for lane in own})


@dataclass(frozen=True)
class Approach:
    name: str
    lanes: list[str]  # the turns of each, from left to right as a driver sees them
    groups: list[Group]
    pockets: list[Movement]

    @property
    def movements(self) -> list[Movement]:
        return [Movement(self.name, turn) for turn in TURNS if turn in "".join(self.lanes)]

    @property
    def own_lanes(self) -> list[str]:
        """Those that run its whole length."""
        return [lane for lane in self.lanes if Movement(self.name, lane) not in self.pockets]

    def lane_count(self, turn: str) -> int:
        return sum(turn in lane for lane in self.lanes)

    def shares_with_through(self, turn: str) -> bool:
        return any(turn in lane and set(lane) - {turn, "U"} for lane in self.lanes)


def opposing(approach: str, volumes: Volumes, side: RoadSide) -> list[Movement]:
    """The oncoming turns that the far turn of an approach must cross or join."""
    oncoming = (Movement(OPPOSITE[approach], turn) for turn in ("T", near_turn(side)))
    return [movement for movement in oncoming if movement in volumes]


def far_volume(approach: str, volumes: Volumes, side: RoadSide) -> float:
    return sum(volumes.get(Movement(approach, turn), 0) for turn in (far_turn(side), "U"))


def opposing_volume(approach: str, volumes: Volumes, side: RoadSide) -> float:
    return sum(volumes[movement] for movement in opposing(approach, volumes, side))


def lay_out(volumes: Volumes, options: Options, notes: Notes) -> dict[str, Approach]:
    names = [name for name in APPROACHES if any(each.approach == name for each in volumes)]
    for flag, keys in (("--lanes", options.lanes), ("--pocket", options.pocket)):
        for key in keys:
            if key not in names and key not in (movement.name for movement in volumes):
                raise InputError(f"{flag}: the counts have no traffic {key}")
    approaches = {}
    for name in names:
        turns = [movement.turn for movement in volumes if movement.approach == name]
        if name in options.lanes:
            with prefixed(f"--lanes {shown(f'{name}={options.lanes[name]}')}"):
                lanes = _stated(options.lanes[name], turns, options.drive_on)
        else:
            lanes = _proposed(name, turns, volumes, options)
            text = "unless --lanes gives them, the lanes are proposed from the volumes"
            notes.add("assumed", text, name)
        groups = _groups(name, lanes)
        approaches[name] = Approach(name, lanes, groups, _pockets(name, groups, options))
    return approaches


def _stated(text: str, turns: list[str], side: RoadSide) -> list[str]:
    lanes = []
    for word in re.findall(r"[^\s,;|+/]+", text.upper()):
        found = re.fullmatch(r"([1-9]?)([ULTR]+)", word)
        if found is None:
            raise InputError("give the turns of each lane from left to right, as in L,T,TR")
        lanes += [found[2]] * int(found[1] or 1)
    if len(lanes) > _MOST_LANES:
        raise InputError(f"an approach may have at most {_MOST_LANES} lanes")
    order = "ULTR" if side == "right" else "LTRU"
    for left, right in pairwise(lanes):
        if max(map(order.index, left)) > min(map(order.index, right)):
            raise InputError(
                f"the turns of {left} and {right} would cross; list lanes from the left"
            )
    if "U" in turns and lanes and "U" not in "".join(lanes):
        lanes[0 if side == "right" else -1] += "U"
    for turn in turns:
        if turn not in "".join(lanes):
            raise InputError(f"no lane has the turn {turn}, which is counted")
    # A lane for a turn that nobody takes stays empty.
    return list(filter(None, (_in_order(set(lane) & set(turns), side) for lane in lanes)))


def _proposed(name: str, turns: list[str], volumes: Volumes, options: Options) -> list[str]:
    side = options.drive_on
    far, near = far_turn(side), near_turn(side)
    far_lanes, near_lanes = _turn_lanes(name, volumes, options)
    through = 0
    if "T" in turns:
        # Both directions of a street get as many through lanes, as they have on the ground.
        directions = [each for each in (name, OPPOSITE[name]) if Movement(each, "T") in volumes]
        through = max(_through_lanes(each, volumes, options) for each in directions)
    elif near in turns and {far, "U"} & set(turns) and far_lanes + near_lanes:
        far_lanes, near_lanes = max(far_lanes, 1), max(near_lanes, 1)
    lanes = [{far} if far in turns else set() for _ in range(far_lanes)]
    lanes += [{"T"} for _ in range(through)] + [{near} for _ in range(near_lanes)]
    lanes = lanes or [set()]
    lanes[0] |= {far, "U"}
    lanes[-1] |= {near}
    spelt = [_in_order(lane & set(turns), side) for lane in lanes]
    return list(filter(None, spelt if side == "right" else spelt[::-1]))


def _turn_lanes(name: str, volumes: Volumes, options: Options) -> tuple[int, int]:
    """The lanes that the far and the near turn have to themselves."""
    side = options.drive_on
    far = far_volume(name, volumes, side)
    near = volumes.get(Movement(name, near_turn(side)), 0)
    asks_for_arrow = options.phasing_of(name) in ("protected", "both")
    has_far_lane = (
        far >= _FOR_A_FAR_LANE
        or far * opposing_volume(name, volumes, side) >= _CROSS_PRODUCT_FOR_A_LANE
        or name + far_turn(side) in options.pocket
        or (asks_for_arrow and Movement(name, far_turn(side)) in volumes)
    )
    has_near_lane = (
        near > _FOR_A_NEAR_LANE
        or near > max(_TAKES_OVER_A_LANE, volumes.get(Movement(name, "T"), 0) / 2)
        or name + near_turn(side) in options.pocket
    )
    has_two = far > _FOR_TWO_FAR_LANES and Movement(name, far_turn(side)) in volumes
    return has_far_lane + has_two, has_near_lane + (near > _FOR_TWO_NEAR_LANES)


def _through_lanes(name: str, volumes: Volumes, options: Options) -> int:
    far_lanes, near_lanes = _turn_lanes(name, volumes, options)
    volume = volumes[Movement(name, "T")]
    if not far_lanes:
        volume += far_volume(name, volumes, options.drive_on)
    if not near_lanes:
        volume += volumes.get(Movement(name, near_turn(options.drive_on)), 0)
    return min(max(ceil(volume / _PER_THROUGH_LANE), 1), _MOST_THROUGH_LANES)


def _in_order(turns: set[str], side: RoadSide) -> str:
    return "".join(turn for turn in ("ULTR" if side == "right" else "LTRU") if turn in turns)


def _groups(name: str, lanes: list[str]) -> list[Group]:
    joined: list[set[str]] = []
    for lane in lanes:
        sharing = [turns for turns in joined if turns & set(lane)]
        joined = [turns for turns in joined if turns not in sharing] + [set(lane).union(*sharing)]
    return [
        Group(
            {
                Movement(name, turn): [n for n, lane in enumerate(lanes, start=1) if turn in lane]
                for turn in TURNS
                if turn in turns
            }
        )
        for turns in joined
    ]


def _pockets(name: str, groups: list[Group], options: Options) -> list[Movement]:
    """A pocket holds one turn, and branches off one queue. Other lanes run the whole way."""
    alone = [next(iter(group.lanes_of)) for group in groups if len(group.lanes_of) == 1]
    stated = [key for key in options.pocket if key.startswith(name)]
    for key in stated:
        if key not in (movement.name for movement in alone):
            raise InputError(f"--pocket {key}: this turn shares a lane; give it one with --lanes")
    if len(stated) == len(groups):
        raise InputError(f"--pocket: approach {name} needs one lane that is no pocket")
    turning = [movement for movement in alone if movement.turn != "T"]
    has_one_main_queue = len(groups) - len(turning) == 1
    has_through = any(Movement(name, "T") in group.lanes_of for group in groups)
    if has_one_main_queue and has_through:
        return turning
    return [movement for movement in turning if movement.name in stated]
