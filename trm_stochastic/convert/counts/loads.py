"""How much of their saturation flow the turns of some lanes need."""

from bisect import bisect_right
from collections.abc import Collection
from dataclasses import dataclass

from trm_stochastic.convert.counts.lanes import Group, Volumes, opposing_volume
from trm_stochastic.convert.counts.movements import Movement, far_turn
from trm_stochastic.convert.counts.options import Options

# The saturation flow of a turn as a share of that of through traffic.
_FAR, _NEAR, _U_TURN = 0.95, 0.85, 0.8
# The through vehicles that one permitted turn is worth, below each opposing volume and above all.
_OPPOSING, _EQUIVALENTS = (200, 600, 800, 1000), (1.1, 2.0, 3.0, 4.0, 5.0)


@dataclass(frozen=True)
class Loads:
    flows: Volumes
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
        ratios = {
            movement: self.flows[movement] / self._lane_flow(movement, movement in permitted)
            for movement in group.lanes_of
            if only is None or movement in only
        }
        own = [ratio / len(group.lanes_of[movement]) for movement, ratio in ratios.items()]
        return max([sum(ratios.values()) / group.lanes, *own])

    def _lane_flow(self, movement: Movement, gives_way: bool) -> float:
        if not gives_way:
            return self.saturation_flow(movement)
        oncoming = opposing_volume(movement.approach, self.flows, self.options.drive_on)
        return 3600 * self.options.saturation_flow / _EQUIVALENTS[bisect_right(_OPPOSING, oncoming)]
