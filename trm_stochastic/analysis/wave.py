"""The shape that a scheme gives a shock, from its modified equation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trm_stochastic.analysis.arguments import Quantity, amount, jump
from trm_stochastic.common.arguments import checked_choice
from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError
from trm_stochastic.scenario import units
from trm_stochastic.scenario.road import SLACK, Road


@dataclass(frozen=True)
class TravellingWave:
    """A logistic step from `left` to `right`. 5 widths from its centre, under 1 % is left."""

    left: float
    right: float
    at: float
    speed: float
    width: float  # the paper's sigma, in metres

    def density(self, x: ArrayLike, time: float) -> Floats:
        """In veh/m over all lanes, at these positions after `time` seconds."""
        reduced = (np.asarray(x, float) - self.at - self.speed * time) / self.width
        return np.asarray(self.left + (self.right - self.left) * (1 + np.tanh(reduced / 2)) / 2)


def travelling_wave(
    road: Road,
    left: Quantity,
    right: Quantity,
    at: Quantity | None = None,
    *,
    time_step: Quantity = 0.0,
    scheme: str = "mass-action",
) -> TravellingWave:
    """For "mass-action", whose ODE has a `time_step` of 0, or the classical "lax-friedrichs"."""
    scheme = checked_choice("scheme", scheme, "mass-action", "lax-friedrichs")
    before, after, position = jump(road, left, right, at)
    if road.diagram != "greenshields" or road.free_speed is None:
        raise InputError("the travelling wave is known for the greenshields diagram only")
    if after <= before:
        raise InputError("right: a shock needs a higher density ahead than behind")
    courant = road.free_speed * amount("time_step", time_step, units.TIME) / road.dx
    most = 0.5 if scheme == "mass-action" else 1.0
    if courant > most * SLACK:
        allowed = most * road.dx / road.free_speed
        raise InputError(f"time_step: the CFL condition allows at most {allowed:g} s")
    if scheme == "lax-friedrichs" and not courant:
        raise InputError("time_step: the classical Lax-Friedrichs scheme needs one")

    jam = road.jam_density * road.lanes
    pace = 1 - (before + after) / jam
    smearing = (1 if scheme == "mass-action" else 1 / courant) - courant * pace**2
    width = jam / (2 * (after - before)) * smearing * road.dx
    return TravellingWave(before, after, position, road.free_speed * pace, width)
