"""Lines in well-known text, and their way from degrees to a plane."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import pairwise

Projection = Callable[[complex], complex]

_EARTH_RADIUS = 6_371_000.0
_MERCATOR_RADIUS = 6_378_137.0
_LINE = re.compile(r"(?:SRID=\d+;)?\s*(?:MULTI)?LINESTRING\s*[ZM]*\s*\((.*)\)", re.I | re.S)


def read_line(text: str) -> list[complex]:
    """The points of a LINESTRING; none for any other shape."""
    found = _LINE.fullmatch(text)
    pairs = re.sub(r"[()]", " ", found[1]).split(",") if found else []
    try:
        points = [complex(float(x), float(y)) for x, y, *_ in map(str.split, pairs)]
    except ValueError:
        return []
    return points if len(points) > 1 and all(abs(point) < 1e12 for point in points) else []


def between(line: list[complex], start: complex, end: complex) -> list[complex]:
    """The line turned to run from `start` to `end`; none if it lies somewhere else."""
    if not line:
        return []
    ahead, back = (
        abs(a - start) + abs(b - end) for a, b in ((line[0], line[-1]), (line[-1], line[0]))
    )
    if min(ahead, back) > 2 * max(length_of(line), abs(end - start)):
        return []
    return line if ahead <= back else line[::-1]


def length_of(line: Sequence[complex]) -> float:
    return sum(abs(after - before) for before, after in pairwise(line))


def from_degrees(centre: complex) -> Projection:
    """To metres east and north of `centre`; good for a city or a region."""

    def project(point: complex) -> complex:
        east = (point.real - centre.real + 180) % 360 - 180
        east *= math.cos(math.radians(point.imag))
        return complex(east, point.imag - centre.imag) * math.radians(_EARTH_RADIUS)

    return project


def from_plane(centre: complex, metres: float) -> Projection:
    return lambda point: (point - centre) * metres


def mercator_metres(centre: complex) -> float:
    """The true size of one unit of the web map's projection."""
    return 1 / math.cosh(min(abs(centre.imag) / _MERCATOR_RADIUS, math.pi))


def simplified(line: list[complex], tolerance: float) -> list[complex]:
    """Without the points that lie within `tolerance` of the rest (Douglas and Peucker)."""
    kept, spans = {0, len(line) - 1}, [(0, len(line) - 1)]
    while spans:
        first, last = spans.pop()
        offsets = [(_offset(line[n], line[first], line[last]), n) for n in range(first + 1, last)]
        offset, farthest = max(offsets, default=(0.0, first))
        if offset > tolerance:
            kept.add(farthest)
            spans += [(first, farthest), (farthest, last)]
    return [line[n] for n in sorted(kept)]


def _offset(point: complex, start: complex, end: complex) -> float:
    along = ((point - start) / (end - start)).real if end != start else 0.0
    return abs(point - start - min(max(along, 0.0), 1.0) * (end - start))
