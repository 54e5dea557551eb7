"""Find the tables in the files, and the column of each that plays each role."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from trm_stochastic.common.errors import InputError, shown, suggest
from trm_stochastic.common.tables.header import fold, place, split_unit
from trm_stochastic.common.tables.numbers import readings
from trm_stochastic.common.tables.sheet import Sheet, read_sheets, unwrapped
from trm_stochastic.convert.calibration.column_advice import how_to_choose, how_to_supply
from trm_stochastic.convert.calibration.headings import QUANTITIES, ROLES, role_of, words_of
from trm_stochastic.convert.calibration.options import Options
from trm_stochastic.convert.calibration.quality_headings import Quality, quality_of
from trm_stochastic.convert.notes import Notes

_CHOOSABLE = (*QUANTITIES, "time", "date", "position", "detector", "lane")
_ROWS_SEARCHED = 200


@dataclass(frozen=True)
class Heading:
    """The row that names the columns of a text file or a sheet."""

    path: Path
    sheet: str | None
    line: int
    cells: list[str]

    @property
    def place(self) -> str:
        return place(self.path, self.sheet, self.line)

    def has(self, name: str) -> bool:
        return any(_is_in(cell, {fold(name)}) for cell in self.cells)


@dataclass(frozen=True)
class Source:
    """A table with flows, speeds or both."""

    heading: Heading
    names: dict[str, str]  # of the column for each role
    quality: dict[str, Quality]  # the columns that tell measured readings from imputed ones

    @property
    def label(self) -> str:
        path, sheet = self.heading.path, self.heading.sheet
        return str(path) if sheet is None else f"{path}, sheet {shown(sheet)}"


def find_sources(paths: Sequence[Path], options: Options, notes: Notes) -> list[Source]:
    """The tables with flows or speeds, in the order of the files and their sheets."""
    headings = [heading for path in paths for heading in _headings(path, options, notes)]
    for name in [*_given(options).values(), *options.where]:
        if fold(name) != "none" and not any(heading.has(name) for heading in headings):
            known = [cell for heading in headings for cell in heading.cells]
            raise InputError(
                f"{headings[0].place}: no column {shown(name)}; {suggest(name, known)}"
            )
    sources = [_source(heading, options) for heading in headings]
    for role in QUANTITIES:
        _prefer_the_named(sources, role, getattr(options, role))
    for role in QUANTITIES:
        if not any(role in source.names for source in sources):
            raise _no_column(min(sources, key=lambda each: len(_quantities(each))), role, options)
    for source in sources:
        if _quantities(source) and "time" not in source.names:
            raise _no_column(source, "time", options)
        if not _quantities(source) and "occupancy" not in source.names:
            raise _no_column(source, "flow or the speed", options)
        if not _quantities(source):
            notes.add("dropped", "tables of occupancy, which the fit does not use", source.label)
    return [source for source in sources if _quantities(source)]


def _prefer_the_named(sources: list[Source], role: str, name: str | None) -> None:
    """Beside a table of the named flows, a "count" in the table of speeds is one of samples."""
    if any(_quantities(source) == [role] and source.names[role] == name for source in sources):
        for source in sources:
            if len(_quantities(source)) > 1 and source.names[role] != name:
                del source.names[role]


def _quantities(source: Source) -> list[str]:
    return [role for role in QUANTITIES if role in source.names]


def _given(options: Options) -> dict[str, str]:
    roles = (*_CHOOSABLE, "observed", "imputed")
    return {role: getattr(options, role) for role in roles if getattr(options, role)}


def _is_in(heading: str, names: set[str]) -> bool:
    return fold(heading) in names or fold(split_unit(heading)[0]) in names


def _role(heading: str) -> str | None:
    quality = quality_of(heading)
    return None if quality and quality.is_plain else role_of(heading)


def _roles(cells: list[str], options: Options) -> set[str]:
    named = {fold(name): role for role, name in _given(options).items()}
    found = set()
    for cell in cells:
        role = named.get(fold(cell)) or named.get(fold(split_unit(cell)[0])) or _role(cell)
        if role:
            found.add(role)
    return found


def _headings(path: Path, options: Options, notes: Notes) -> list[Heading]:
    """That of a text file, or those of the sheets of a workbook that hold the readings."""
    sheets = read_sheets(path, list(_given(options).values()))[0]
    titles = {fold(sheet.name): sheet.name for sheet in sheets if sheet.name is not None}
    chosen = {fold(name): name for name in options.sheet} if titles else {}
    for folded, name in chosen.items():
        if folded not in titles:
            hint = suggest(name, titles.values())
            raise InputError(f"{path}: no sheet is named {shown(name)}; {hint}")
    if chosen:
        sheets = [sheet for sheet in sheets if fold(sheet.name or "") in chosen]
    headings = [_best_row(path, sheet, options) for sheet in sheets]
    headings = [heading for heading in headings if heading.cells]
    if not headings:
        raise InputError(f"{path}: the file is empty, or a quote in it is never closed")
    if chosen:
        return headings
    if not titles:
        return [max(headings, key=lambda heading: _merit(heading.cells, options))]
    used = _sheets_with_readings(headings, options)
    unused = [shown(heading.sheet) for heading in headings if heading not in used]
    notes.add_each("dropped", f"other sheets of {path.name}", unused)
    return used


def _sheets_with_readings(headings: list[Heading], options: Options) -> list[Heading]:
    roles = [_roles(heading.cells, options) for heading in headings]
    timed = [pair for pair in zip(headings, roles, strict=True) if pair[1] & {"time", "date"}]
    # Beside a sheet with flows and speeds, one with fewer columns is some summary of it.
    complete = [pair for pair in timed if pair[1] >= {*QUANTITIES}]
    if complete:
        most = max(len(found) for _, found in complete)
        return [heading for heading, found in complete if len(found) == most]
    halves = [heading for heading, found in timed if found & {*QUANTITIES}]
    return halves or [max(headings, key=lambda heading: _merit(heading.cells, options))]


def _best_row(path: Path, sheet: Sheet, options: Options) -> Heading:
    best, best_merit = Heading(path, sheet.name, 0, []), (-1, 0)
    with suppress(InputError):  # under the wrong delimiter a quote may seem to be left open
        for line, raw in islice(sheet.rows(), _ROWS_SEARCHED):
            cells = [unwrapped(cell) for cell in raw if 0 < len(cell) < 200]
            with_letters = sum(any(map(str.isalpha, cell)) for cell in cells)
            if best.cells and with_letters < max(best_merit[0], 2):
                continue  # it cannot be the better heading, and judging every row is slow
            merit = _merit(cells, options)
            if merit > best_merit:
                best, best_merit = Heading(path, sheet.name, line, cells), merit
    return best


def _merit(cells: list[str], options: Options) -> tuple[int, int]:
    words = [cell for cell in dict.fromkeys(cells) if not readings(cell)]
    return len(_roles(words, options)), len(words)


def _source(heading: Heading, options: Options) -> Source:
    """A column that the options name need not be in every table."""
    given = _given(options)
    absent = {role for role, name in given.items() if fold(name) == "none"}
    names = {role: name for role, name in given.items() if role not in absent and heading.has(name)}
    if "flow" in names and fold(names["flow"]) == fold(names.get("speed", "")):
        raise InputError(
            f"{heading.place}: {shown(names['flow'])} cannot be both the flow and the speed; "
            "give the two columns different headings"
        )
    taken = set(map(fold, names.values()))
    free = [cell for cell in dict.fromkeys(heading.cells) if not _is_in(cell, taken)]
    for role in ROLES:
        if role not in names and role not in absent:
            names |= _candidate(heading, role, free)
    if "time" not in names and "date" in names:
        names["time"] = names.pop("date")
    quality = _quality_columns([cell for cell in free if cell not in names.values()], absent)
    if "observed" in names:
        quality = {names.pop("observed"): Quality("observed", True)}
        if "imputed" in names:
            quality[names.pop("imputed")] = Quality("imputed", True)
    elif "imputed" in names:
        quality = {names.pop("imputed"): Quality("imputed", True)}
    return Source(heading, names, quality)


def _candidate(heading: Heading, role: str, free: list[str]) -> dict[str, str]:
    found = [cell for cell in free if _role(cell) == role]
    if role == "position":
        # Other postmiles start again at each county line.
        found = [cell for cell in found if "abs" in words_of(cell)] or found
    if len(found) > 1 and role in _CHOOSABLE:
        raise InputError(
            f"{heading.place}: {' and '.join(map(shown, found[:4]))} could each be the {role}; "
            + how_to_choose(role, found)
        )
    return {role: found[0]} if len(found) == 1 else {}


def _quality_columns(cells: list[str], absent: set[str]) -> dict[str, Quality]:
    found = {}
    for cell in cells:
        quality = quality_of(cell)
        if quality is None or quality.meaning in absent:
            continue
        if quality.meaning != "status" or not absent & {"observed", "imputed"}:
            found[cell] = quality
    return found


def _no_column(source: Source, role: str, options: Options) -> InputError:
    taken = set(map(fold, [*source.names.values(), *source.quality, *options.where]))
    unknown = [cell for cell in source.heading.cells if not _is_in(cell, taken)]
    remedy = how_to_supply(role, source.names, unknown, _given(options).get(role, "none"))
    return InputError(f"{source.heading.place}: no column is plainly the {role}; {remedy}")
