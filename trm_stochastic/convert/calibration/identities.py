"""Tell which detector each row of each table belongs to, and where that stands."""

import unicodedata
from collections.abc import Iterable

import numpy as np

from trm_stochastic.common import size_limits
from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.tables.numbers import readings
from trm_stochastic.convert.calibration.columns import Columns
from trm_stochastic.convert.calibration.detectors import index_of
from trm_stochastic.convert.calibration.options import Options
from trm_stochastic.convert.notes import one_line

MOST_DETECTORS = 2_000
_SAME_PLACE = 1e-6
_ROUNDED_PLACE = 10.0  # m, by which a position in hundredths of a mile may miss that in km


def identify(tables: list[Columns], options: Options) -> tuple[list[list[str]], dict[str, float]]:
    """The detector of each row by table, and the position of each, which may be NaN."""
    # The flows' spelling of a name is the one kept, whichever file is given first.
    flows_first = sorted(tables, key=lambda table: "flow" not in table.names)
    placed = [table for table in flows_first if "position" in table.names]
    sizes = {table.size("position", table.unit("position")) for table in placed}
    tolerance = _ROUNDED_PLACE if len(sizes) > 1 else _SAME_PLACE
    place_of: dict[str, float] = {}
    names: dict[Columns, list[str]] = {}
    for table in flows_first:
        if "detector" in table.names:
            names[table] = _by_name(table, place_of, tolerance)
    # A position that `at` gives can find a detector in a table without names.
    named = dict(place_of)
    for table in placed:
        if table not in names:
            names[table] = _by_position(table, place_of, _with_given(named, options), tolerance)
    for table in tables:
        if table not in names:
            names[table] = [_only_detector(table, place_of)] * len(table)
    known = list(place_of)
    for name, position in options.at.items():
        place_of[known[index_of(name, known, f"{tables[0].table.path}: at")]] = position
    return [names[table] for table in tables], place_of


def _name(text: str) -> str:
    name = one_line(unicodedata.normalize("NFC", text))
    if not name:
        raise InputError("the name is missing")
    return name


def _spelling(name: str) -> str | float:
    """What "s7" shares with "S7", and "007" with "7.0"."""
    return readings(name).get(".", name.casefold())


def _positions(table: Columns) -> Floats:
    if "position" not in table.names:
        return np.full(len(table), np.nan)
    return table.numbers("position") * table.size("position", table.unit("position"))


def _require_few(table: Columns, names: Iterable[str]) -> None:
    remedy = f"pick some rows of {table.source.label} with where = {{ column = value }}"
    size_limits.require_within(MOST_DETECTORS, len(set(names)), "detectors", remedy)


def _by_name(table: Columns, place_of: dict[str, float], tolerance: float) -> list[str]:
    written = table.table.convert(table.names["detector"], _name)
    own = set(written)
    elsewhere = {_spelling(name): name for name in place_of if name not in own}
    known_as = {}
    for name in dict.fromkeys(written):
        known_as[name] = name if name in place_of else elsewhere.pop(_spelling(name), name)
    names = [known_as[name] for name in written]
    _require_few(table, [*place_of, *known_as.values()])
    earlier = {name for name, position in place_of.items() if not np.isnan(position)}
    for row, (name, position) in enumerate(zip(names, _positions(table).tolist(), strict=True)):
        if name not in earlier and np.isnan(place_of.get(name, np.nan)):
            place_of[name] = position
        elif abs(place_of[name] - position) > (tolerance if name in earlier else _SAME_PLACE):
            where = "in another table" if name in earlier else "further up"
            raise InputError(
                f"{table.place(row, 'position')}: detector {shown(name)} has another position "
                f"{where}; give each detector its own name and one position"
            )
    return names


def _with_given(named: dict[str, float], options: Options) -> dict[str, float]:
    given = {_spelling(name): position for name, position in options.at.items()}
    return {
        name: given.get(_spelling(name), np.nan) if np.isnan(position) else position
        for name, position in named.items()
    }


def _by_position(
    table: Columns, place_of: dict[str, float], named: dict[str, float], tolerance: float
) -> list[str]:
    written = [f"{number:.12g}" for number in table.numbers("position")]
    _require_few(table, written)
    others, known_as = place_of | named, {}
    for name, position in dict(zip(written, _positions(table).tolist(), strict=True)).items():
        near = [other for other, there in others.items() if abs(there - position) <= tolerance]
        if len(near) > 1 or (not near and name in others):
            whose = " or ".join(map(shown, near or [name]))
            raise InputError(
                f"{table.place(written.index(name), 'position')}: the position does not show "
                f"whether this is detector {whose}; add a column with the detectors' names, "
                "and give their positions in one table"
            )
        known_as[name] = near[0] if near else name
        place_of.setdefault(known_as[name], position)
    _require_few(table, place_of)
    return [known_as[name] for name in written]


def _only_detector(table: Columns, place_of: dict[str, float]) -> str:
    if len(place_of) > 1:
        raise InputError(
            f"{table.source.heading.place}: no column shows which of the {len(place_of):,} "
            'detectors a row is for; if one has their names, say detector = "...", or else add one'
        )
    if not place_of:
        place_of["detector"] = np.nan
    return next(iter(place_of))
