"""A fundamental diagram given as points, with straight lines between them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import ValidationInfo

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import BadKey, InputError
from trm_stochastic.scenario import units
from trm_stochastic.scenario.fields import read_amount

# A change by less than this share of the largest value is rounding error.
ROUNDING = 1e-9


@dataclass(frozen=True)
class DiagramTable:
    """For one lane, in veh/m and veh/s."""

    points: tuple[tuple[float, float], ...]

    @cached_property
    def densities(self) -> Floats:
        return np.array([density for density, _ in self.points])

    @cached_property
    def flows(self) -> Floats:
        return np.array([flow for _, flow in self.points])

    def require_suits(self, flux: str) -> None:
        """Refuse a shape with which this flux would fall as the density or the room rises."""
        if flux in ("godunov", "capacity"):
            uphill = np.arange(len(self.points) - 1) < self.flows.argmax()
            falls = np.diff(self.flows) * np.where(uphill, -1, 1) > ROUNDING * self.flows.max()
            places, need = self.densities[1:][falls], "a diagram with one peak"
        else:
            speeds = self.flows[1:] / self.densities[1:]
            places = self.densities[2:][np.diff(speeds) > ROUNDING * speeds.max()]
            need = "a speed that never rises with the density"
        if len(places):
            raise InputError(
                f"A2 (monotonicity) fails at {1000 * places[0]:.4g} veh/km: "
                f"the {flux} flux needs {need}"
            )

    def require_ends(self, jam: float) -> None:
        if self.points[0] != (0, 0):
            raise InputError("A3 (no flow from an empty cell) fails: the first point must be 0, 0")
        if self.flows[-1] > 0 or abs(self.densities[-1] / jam - 1) > ROUNDING:
            raise InputError(
                "A3 (no flow into a full cell) fails: the last point must have the jam density, "
                f"{1000 * jam:g} veh/km, and a flow of 0"
            )
        if not self.flows.any():
            raise InputError("every flow is 0")


def read_diagram_table(rows: Iterable[object], info: ValidationInfo) -> DiagramTable:
    points: list[tuple[float, float]] = []
    for index, row in enumerate(rows):
        if isinstance(row, Mapping):
            pair = [row["density"], row["flow"]] if row.keys() == {"density", "flow"} else []
        else:
            pair = list(row) if isinstance(row, Iterable) and not isinstance(row, str) else []
        if len(pair) != 2:
            raise BadKey('a point looks like ["30 veh/km", "1500 veh/h"]', index)
        # A flow that was computed at the jam density often misses 0 by rounding error.
        flow = 0.0 if isinstance(pair[1], float) and abs(pair[1]) < units.SMALLEST else pair[1]
        try:
            density = read_amount(pair[0], units.DENSITY, info)
            points.append((density, read_amount(flow, units.CAPACITY, info)))
        except InputError as error:
            raise BadKey(str(error), index) from None
        if index and density <= points[-2][0]:
            cause = "A1 (a bounded slope) fails: the density must be above that of the point before"
            raise BadKey(cause, index)
    if len(points) < 3:
        raise InputError("a table needs at least three points")
    return DiagramTable(tuple(points))
