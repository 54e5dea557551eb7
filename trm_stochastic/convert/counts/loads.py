"""How much of their saturation flow the turns of some lanes need."""

from bisect import bisect_right
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import exp

from trm_stochastic.convert.counts.lanes import Approach, Group, Volumes, opposing, opposing_volume
from trm_stochastic.convert.counts.movements import OPPOSITE, Movement, far_turn
from trm_stochastic.convert.counts.options import Options

CRITICAL_GAP, FOLLOW_UP = 4.5, 2.5  # of a permitted turn, in seconds

# The saturation flow of a turn as a share of that of through traffic.
_FAR, _NEAR, _U_TURN = 0.95, 0.85, 0.8
# What a permitted turn in a shared lane is worth in through vehicles, below each opposing volume.
_OPPOSING, _EQUIVALENTS = (200, 600, 800, 1000), (1.1, 2.0, 3.0, 4.0, 5.0)
_CLEAR_AT_AMBER = 40  # veh/h that turn as their green ends, and need no gap
_HOPELESS = 2.0  # a flow ratio beyond which more green for the turn would only starve the others


@dataclass(frozen=True)
class Loads:
    flows: Volumes
    approaches: Mapping[str, Approach]
    options: Options

    def saturation_flow(self, movement: Movement) -> float:
        """Of one lane, in veh/h."""
        factors = {"T": 1.0, "U": _U_TURN, far_turn(self.options.drive_on): _FAR}
        return 3600 * self.options.saturation_flow * factors.get(movement.turn, _NEAR)

    def ratio(
        self,
        group: Group,
        permitted: Collection[Movement] = (),
        only: Collection[Movement] | None = None,
    ) -> float:
        """The flow ratio of the fullest lane, with all its turns or `only` some."""
        if permitted and set(group.lanes_of) <= set(permitted):
            return self._in_gaps(group)
        ratios = {
            movement: self.flows[movement] / self._lane_flow(movement, movement in permitted)
            for movement in group.lanes_of
            if only is None or movement in only
        }
        own = [ratio / len(group.lanes_of[movement]) for movement, ratio in ratios.items()]
        return max([sum(ratios.values()) / group.lanes, *own])

    def _in_gaps(self, group: Group) -> float:
        """The share of a cycle in which the oncoming queue clears, and then the group in gaps."""
        name, side = next(iter(group.lanes_of)).approach, self.options.drive_on
        majors = opposing(name, self.flows, side)
        oncoming = max(
            self.ratio(each, only=majors) for each in self.approaches[OPPOSITE[name]].groups
        )
        major_flow = opposing_volume(name, self.flows, side) / 3600
        in_gaps = 3600 * exp(-major_flow * (CRITICAL_GAP - FOLLOW_UP / 2)) / FOLLOW_UP
        flow = sum(self.flows[movement] for movement in group.lanes_of) / group.lanes
        if flow <= _CLEAR_AT_AMBER:
            return flow / self.saturation_flow(next(iter(group.lanes_of)))
        return oncoming + max(1 - oncoming, 0) * min((flow - _CLEAR_AT_AMBER) / in_gaps, _HOPELESS)

    def _lane_flow(self, movement: Movement, gives_way: bool) -> float:
        if not gives_way:
            return self.saturation_flow(movement)
        oncoming = opposing_volume(movement.approach, self.flows, self.options.drive_on)
        return 3600 * self.options.saturation_flow / _EQUIVALENTS[bisect_right(_OPPOSING, oncoming)]
