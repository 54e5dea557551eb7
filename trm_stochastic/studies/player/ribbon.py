"""A line on the map, with a direction to its side at each point."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trm_stochastic.common.arrays import Floats
from trm_stochastic.plot.streets import Points

_LONGEST_ROUNDING = 15.0
_LEAST_CORNER = np.radians(10)
_CURVE = np.linspace(0, 1, 11)


class Ribbon(NamedTuple):
    """What is drawn lies at `centre + aside`. From afar the page stretches `aside` alone.

    So lanes stay wide enough to be seen on a road of any length.
    """

    station: Floats  # the distance along it
    centre: Points
    aside: Points

    @classmethod
    def along(cls, line: Points, kerb: complex) -> "Ribbon":
        """With round corners, and `aside` one metre toward the kerb, which `kerb` turns to."""
        line = line[np.append(True, np.abs(np.diff(line)) > 1e-6)]
        if len(line) < 2:
            line = line[0] + np.array([-0.5, 0.5])
        line = _rounded(line)
        steps = np.diff(line)
        headings = steps / np.abs(steps)
        first, last = headings[[-1, 0]] if abs(line[0] - line[-1]) < 1e-6 else headings[[0, -1]]
        between = np.append(first, headings) + np.append(headings, last)
        station = np.append(0, np.abs(steps).cumsum())
        return cls(station, line, kerb * np.exp(1j * np.angle(between)))

    @property
    def points(self) -> Points:
        return self.centre + self.aside

    def at(self, stations: ArrayLike) -> "Ribbon":
        own = np.atleast_1d(np.asarray(stations, float))
        return Ribbon(own, *(np.interp(own, self.station, each) for each in self[1:]))

    def between(self, begin: float, end: float, *more: float) -> "Ribbon":
        """A part of it, which also has points at these further stations."""
        inner = np.append(self.station, more)
        inner = np.unique(inner[(inner > begin + 1e-3) & (inner < end - 1e-3)])
        return self.at([begin, *inner, end])

    def shifted(self, metres: Floats | float) -> "Ribbon":
        return self._replace(aside=self.aside * metres)

    def then(self, later: "Ribbon") -> "Ribbon":
        """The later one begins where this one ends."""
        return Ribbon._make(np.append(a[:-1], b) for a, b in zip(self, later, strict=True))

    def ending_at(self, station: float) -> "Ribbon":
        """With stations that follow its true length, and end at this one."""
        along = np.append(0, np.abs(np.diff(self.points)).cumsum())
        return self._replace(station=station - along[-1] + along)

    def flat(self) -> list[float]:
        """Five numbers for each point, as the page reads them."""
        columns = self.station, self.centre.real, self.centre.imag, self.aside.real, self.aside.imag
        numbers: list[float] = np.column_stack(columns).round(2).ravel().tolist()
        return numbers


def curve(start: Ribbon, heading: complex, end: Ribbon, end_heading: complex) -> Ribbon:
    """From one point to another, leaving and arriving in these directions."""
    gap = abs(end.points[0] - start.points[0])
    # These handles make a circular arc where the two ends allow one.
    handle = gap / (3 * np.cos(np.angle(end_heading / heading) / 4) ** 2)
    u, v = _CURVE, 1 - _CURVE
    late = u**3 + 3 * u**2 * v
    centre = (1 - late) * start.centre[0] + late * end.centre[0]
    centre += 3 * handle * u * v * (v * heading - u * end_heading)
    aside = (1 - late) * start.aside[0] + late * end.aside[0]
    return Ribbon(u, centre, aside).ending_at(float(end.station[0]))


def _rounded(line: Points) -> Points:
    points, u = [line[:1]], _CURVE[::2]
    for before, corner, after in zip(line, line[1:], line[2:], strict=False):
        back, on = before - corner, after - corner
        if abs(np.angle(-on / back)) < _LEAST_CORNER:
            points.append(np.array([corner]))
            continue
        cut = min(0.49 * abs(back), 0.49 * abs(on), _LONGEST_ROUNDING)
        points.append(corner + cut * ((1 - u) ** 2 * back / abs(back) + u**2 * on / abs(on)))
    return np.concatenate([*points, line[-1:]])
