"""Find the capacity to state, so that the random road really carries the measured one."""

import math
from typing import NamedTuple

from trm_stochastic.common.errors import InputError
from trm_stochastic.network.capacity import realised_share
from trm_stochastic.scenario.road import Road
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.studies.diagram import diagram

TOLERANCE = 0.01
_REPLICAS, _MOST_ROUNDS = 4, 4
# Past this share of the free speed times the jam density, waves would outrun traffic threefold.
_STEEPEST = 0.75


class Match(NamedTuple):
    """The capacity that a road states, and the lower one that noise leaves it.

    Attributes:
        stated: The capacity in the scenario, in veh/s over all lanes.
        realised: The highest flow that random runs on rings of the same cells carried, likewise.
        error: The standard error of `realised`.
        seed: The seed of those runs.
        margin: The half-width of the 95 % interval of `realised`.
    """

    stated: float
    realised: float
    error: float
    seed: int
    margin: float = math.nan


def matched_capacity(road: Road, scale: float, seed: int | None) -> Match:
    """The road states the capacity to reach. Its free speed and its jam density stay."""
    assert road.capacity is not None and road.free_speed is not None  # noqa: PT018
    wanted, most = road.capacity, _STEEPEST * road.free_speed * road.jam_density
    stated = wanted
    for _ in range(20):
        stated = min(wanted / realised_share(road.replace(capacity=stated), scale), most)
    for _ in range(_MOST_ROUNDS):
        # The file gives whole vehicles an hour, and that is what must be measured.
        stated = max(round(3600 * stated), 1) / 3600
        scenario = Scenario(duration=1, scale=scale, road=road.replace(capacity=stated))
        rings = diagram(scenario, replicas=_REPLICAS, seed=seed, progress=False)
        seed, ratio = rings.seed, rings.capacity / road.lanes / wanted
        if abs(ratio - 1) <= TOLERANCE:
            break
        if ratio < 1 and stated > 0.99 * most:
            raise InputError(
                f"with cells of {road.dx:.3g} m at scale {scale:g}, noise keeps the road "
                f"{100 * (1 - ratio):.0f} % below the measured capacity whatever it states; "
                "raise the scale or lengthen the cells"
            )
        # The share that noise takes grows with the stated capacity, hence the power.
        stated = min(stated / ratio**1.1, most)
    return Match(
        rings.stated_capacity,
        rings.capacity,
        rings.capacity_error,
        rings.seed,
        rings.capacity_margin,
    )
