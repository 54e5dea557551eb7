"""Cut each road into cells: as few as its queues allow, since each costs a move."""

import math

from trm_stochastic.convert.streets.turn_rules import Rules
from trm_stochastic.convert.sumo.roads import Roads

_SECONDS_IN_A_CELL = 5.5
_SHORTEST_CELL = 30.0  # a shorter one would hold too many on a slow road
# A pocket holds twice what flows through the last cell, so its road has shorter cells.
_SECONDS_WITH_A_POCKET = 3.4


def cut_into_cells(roads: Roads, rules: Rules) -> None:
    for link, following in roads.exits.items():
        seconds = link.length / link.speed
        if any(rules[link, after].pocket for after in following):
            # The first cell also holds those inside the junction before it.
            fewest = 2 if link.length > _SHORTEST_CELL else 1
            link.cells = max(fewest, math.ceil(seconds / _SECONDS_WITH_A_POCKET))
        else:
            most = link.length / _SHORTEST_CELL
            link.cells = max(1, round(min(seconds / _SECONDS_IN_A_CELL, most)))
