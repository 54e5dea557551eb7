"""Settle the units of lengths, coordinates and speeds, which files often misstate or omit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.table import fold
from trm_stochastic.convert.gmns.columns import LENGTH_SUFFIXES, SPEED_SUFFIXES
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.options import Options
from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets import geometry
from trm_stochastic.convert.streets.geometry import Projection
from trm_stochastic.scenario.units import LENGTH, SPEED, Dimension

_METRES = {unit: LENGTH.in_si(1.0, unit) for unit in ("m", "ft", "km", "mi")}
_IMPERIAL = ("ft", "mi")
# Drawn over stated length. Narrow enough to tell kilometres from miles.
_FITS = (0.75, 1.25)
_FITS_WELL = (0.93, 1.07)
_USUAL_METRES = (3.0, 30_000.0)
_FASTEST = 45.0
_IN_DEGREES = re.compile(r"\b(4326|4269|4258|crs84|longlat)\b|^wgs ?84$")
_IN_METRES = re.compile(r"\b(32[67]\d\d|258[23]\d|269[01]\d|27700|utm)\b")
_WEB_MERCATOR = re.compile(r"\b(3857|900913)\b")

Line = list[complex]


@dataclass(frozen=True)
class Measures:
    metres: float  # in one unit of length
    project: Projection
    speed_unit: str
    # The metres in each unit that distances along a link may have, the likeliest first.
    short_units: dict[str, float]
    declared_short_unit: str | None


def settle_measures(
    folder: Folder,
    links: Rows,
    drawn: Sequence[tuple[Line, float | None]],
    speeds: Sequence[float],
    options: Options,
    notes: Notes,
) -> Measures:
    """`drawn` holds each link's line and stated length, in the file's own units."""
    config = _config(folder)
    speed = _declared(SPEED, links, "free_speed", SPEED_SUFFIXES, config.get("speed"), notes)
    ruler = _Ruler(drawn, config.get("crs", ""))
    declared = _declared(LENGTH, links, "length", LENGTH_SUFFIXES, config.get("long_length"), notes)
    hints = [_short_name(unit) for unit in (declared, config.get("short_length"))]
    if (options.speed_unit or speed or "").casefold() in ("mph", "mi/h") or hints[0] in _IMPERIAL:
        hints += _IMPERIAL

    if not ruler.lengths:
        unit = _short_name(options.length_unit) or hints[0] or "m"
        plane = ruler.likely_plane("ft" if unit in _IMPERIAL else "m")
        notes.add("assumed", f"no link has a length, and the coordinates are in {plane}")
        project = ruler.planes[plane]
    else:
        unit, project = _length_unit(ruler, _short_name(options.length_unit), hints, links, notes)
    speed = options.speed_unit or _speed_unit(speed, unit, speeds, notes)
    short = _short_name(config.get("short_length"))
    likely = filter(None, (short, "ft" if unit in _IMPERIAL else "m", unit))
    return Measures(_METRES[unit], project, speed, {u: _METRES[u] for u in likely}, short)


class _Ruler:
    """Holds the stated lengths against the coordinates."""

    def __init__(self, drawn: Sequence[tuple[Line, float | None]], crs: str) -> None:
        points = [point for line, _ in drawn for point in line] or [0j]
        self.centre = complex(median(p.real for p in points), median(p.imag for p in points))
        self.lengths = [length for _, length in drawn if length]
        self._drawn = [(line, n) for line, n in drawn if n and geometry.length_of(line) > 0]
        self.planes = {u: geometry.from_plane(self.centre, size) for u, size in _METRES.items()}
        in_range = (
            max(abs(p.real) for p in points) <= 360 and max(abs(p.imag) for p in points) <= 90
        )
        spread = median(abs(point - self.centre) for point in points)
        # A sketch on a small grid is in range too, but has round numbers.
        self._looks_like_degrees = in_range and spread < 5 and self.centre.real % 0.5 != 0
        degrees = {"degrees": geometry.from_degrees(self.centre)} if in_range else {}
        if in_range and _IN_DEGREES.search(crs):
            self.planes = degrees
        elif _WEB_MERCATOR.search(crs) and not in_range:
            size = geometry.mercator_metres(self.centre)
            self.planes = {"Web Mercator": geometry.from_plane(self.centre, size)}
        elif _IN_METRES.search(crs):
            self.planes = degrees | {"m": self.planes["m"]}
        else:
            self.planes = degrees | self.planes

    def likely_plane(self, otherwise: str) -> str:
        if self._looks_like_degrees and "degrees" in self.planes:
            return "degrees"
        return otherwise if otherwise in self.planes else list(self.planes)[-1]

    def _ratios(self, plane: str) -> list[float]:
        """The drawn metres for each unit of stated length, in rising order."""
        project, sample = self.planes[plane], self._drawn[:: 1 + len(self._drawn) // 2000]
        return sorted(geometry.length_of([*map(project, line)]) / n for line, n in sample)

    def metres_per_unit(self, plane: str) -> float | None:
        ratios = self._ratios(plane)
        return _upper_quartile(ratios) if ratios else None

    def fitting(self) -> list[tuple[str, str]]:
        """The units of length and of the coordinates that agree with each other."""
        ratios = {plane: self._ratios(plane) for plane in self.planes}
        return [
            (unit, plane)
            for unit, size in _METRES.items()
            for plane, own in ratios.items()
            if (plane == unit or plane not in ("km", "mi"))
            and _agree([ratio / size for ratio in own], _is_likely(unit, plane))
        ]

    def is_usual(self, unit: str) -> bool:
        return _USUAL_METRES[0] < median(self.lengths) * _METRES[unit] < _USUAL_METRES[1]

    def stretched_to(self, unit: str) -> Projection:
        """The coordinates, at whatever scale makes them as long as the links."""
        plane = self.likely_plane("m")
        factor = _METRES[unit] / (self.metres_per_unit(plane) or _METRES[unit])
        return lambda point: self.planes[plane](point) * factor


def _is_likely(unit: str, plane: str) -> bool:
    return plane not in _METRES or (unit in _IMPERIAL) == (plane in _IMPERIAL)


def _upper_quartile(ratios: list[float]) -> float:
    """A link that winds is longer than a straight line shows, so the high ratios are the true."""
    return ratios[3 * len(ratios) // 4]


def _agree(ratios: list[float], is_likely: bool) -> bool:
    """Whether most links are as long as drawn.

    Among so many pairs of units, a sketch fits one by chance. So unlikely pairs must fit well.
    """
    if not ratios:
        return False
    typical = _upper_quartile(ratios)
    fitting = sum(_FITS[0] < ratio < _FITS[1] for ratio in ratios)
    if _FITS_WELL[0] < typical < _FITS_WELL[1]:
        return 2 * fitting >= len(ratios)
    return is_likely and _FITS[0] < typical < _FITS[1] and 2 * fitting > len(ratios)


def _length_unit(
    ruler: _Ruler, given: str | None, hints: list[str | None], links: Rows, notes: Notes
) -> tuple[str, Projection]:
    """`hints` are the declared unit, and then others that settle a tie."""
    declared, preferred = hints[0], [*hints, *_METRES]
    fitting = sorted(
        (fit for fit in ruler.fitting() if ruler.is_usual(fit[0]) or fit[1] != fit[0]),
        key=lambda fit: (fit[1] != "degrees", preferred.index(fit[0])),
    )
    if given is not None:
        fitting = [fit for fit in ruler.fitting() if fit[0] == given]
    if fitting:
        unit, plane = fitting[0]
        text = f"lengths are in {unit}, which agrees with coordinates in {plane}"
        others = [fit[0] for fit in fitting[1:] if unit != declared and plane != "degrees"]
        if others:
            text += f"; {' or '.join(others)} would fit too"
        text += " (--length-unit)"
        if given is None and declared not in (None, unit):
            notes.add("problem", f"the files declare {declared}, but {text}")
        elif given is None:
            notes.add("assumed", text)
        return unit, ruler.planes[plane]
    unit = given or declared or ""
    if not unit or not (given or ruler.is_usual(unit)):
        raise InputError(
            f"{links.table.path}: the unit of length cannot be told from the coordinates or from "
            f"config.csv (the median link is {median(ruler.lengths):g} long); "
            "say --length-unit m, km, ft or mi"
        )
    text = f"lengths are taken to be in {unit}, but the coordinates do not bear that out"
    notes.add("problem", f"{text} (--length-unit)")
    return unit, ruler.stretched_to(unit)


def _speed_unit(declared: str | None, length: str, speeds: Sequence[float], notes: Notes) -> str:
    unit = declared or ("mph" if length in _IMPERIAL else "km/h")
    if speeds and SPEED.in_si(median(speeds), unit) > _FASTEST:
        text = f"the median speed of {median(speeds):g} {unit} is hard to believe (--speed-unit)"
        notes.add("problem", text)
    if speeds and declared is None:
        notes.add("assumed", f"speeds are in {unit}, to go with lengths in {length} (--speed-unit)")
    return unit


def _config(folder: Folder) -> dict[str, str]:
    rows = folder.optional("config")
    return {} if rows is None else {key: rows.ids(key)[0].casefold() for key in rows.table.headings}


def _declared(
    dimension: Dimension,
    links: Rows,
    column: str,
    suffixes: Sequence[str],
    configured: str | None,
    notes: Notes,
) -> str | None:
    """The unit in the column's own heading, or else in the config table."""
    heading = fold(links.table.headings.get(column, ""))
    suffix = max((each for each in suffixes if heading.endswith(each)), key=len, default=None)
    for unit in filter(None, (links.table.units.get(column), suffix, configured)):
        try:
            dimension.in_si(1.0, unit)
        except InputError:
            if unit == configured:
                notes.add("problem", f"config: {shown(unit)} is not a unit of {dimension.name}")
        else:
            return unit
    return None


def _short_name(unit: str | None) -> str | None:
    try:
        size = LENGTH.in_si(1.0, unit or "")
    except InputError:
        return None
    return next(name for name, metres in _METRES.items() if metres == size)
