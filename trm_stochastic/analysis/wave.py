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
    """A shock that a scheme has smoothed into a logistic step, as `travelling_wave` returns it.

    Attributes:
        left: The density far before the step, in veh/m over all lanes.
        right: The density far after it.
        at: The position of its centre at time 0, in metres.
        speed: The speed at which it moves, in m/s.
        width: The paper's sigma, in metres. Five widths from the centre, under 1 % of the step is
            left.
    """

    left: float
    right: float
    at: float
    speed: float
    width: float

    def density(self, x: ArrayLike, time: float) -> Floats:
        """Compute the density of the wave.

        Args:
            x: A position along the road in metres, or an array of them.
            time: The seconds since the start.

        Returns:
            The density at each position, in veh/m over all lanes.

        Examples:
            >>> wave = trm.analysis.travelling_wave(trm.load("ring").roads[0], 0.02, 0.1)
            >>> wave.density([0, 1000, 2000], time=0)
            array([0.04, 0.12, 0.2 ])
        """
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
    """Predict the shape that a scheme gives a shock, from the paper's modified equation.

    Args:
        road: A road with the diagram "greenshields".
        left: The density before the shock, per lane.
        right: The higher density after the shock, per lane.
        at: The position of the shock at time 0. The default is the middle of the road.
        time_step: The step of the scheme. For "mass-action", 0 stands for the ODE.
        scheme: "mass-action", or "lax-friedrichs" for the classical scheme of that name.

    Returns:
        The wave, with its speed and its width.

    Examples:
        >>> road = trm.load("ring").roads[0]
        >>> round(trm.analysis.travelling_wave(road, "20 veh/km", "100 veh/km").width, 1)
        37.5
    """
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
    relative_speed = 1 - (before + after) / jam
    smearing = (1 if scheme == "mass-action" else 1 / courant) - courant * relative_speed**2
    width = jam / (2 * (after - before)) * smearing * road.dx
    return TravellingWave(before, after, position, road.free_speed * relative_speed, width)
