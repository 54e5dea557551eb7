"""Find the row that names the columns."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice, repeat
from pathlib import Path

from trm_stochastic.common.errors import InputError, shown, suggest
from trm_stochastic.common.tables.sheet import Sheet, unwrapped

_ROWS_SEARCHED = 200
_TIME_OF_DAY = re.compile(r"\d:[0-5]\d")
_WITH_UNIT = re.compile(r"(.+)[(\[（]([^()\[\]（）]+)[)\]）]")

Spellings = Mapping[str, Sequence[str]]


class NoHeader(InputError):
    """No row of the file names the columns that are needed."""


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    line: int
    cells: list[str]
    positions: dict[str, list[int]]  # of each wanted name that is present
    full_names: Sequence[str] = ()  # each cell with the heading above it, as in "Northbound Left"

    def heading(self, name: str) -> str:
        position = self.positions[name][0]
        is_full = self.full_names and fold(self.full_names[position]) == fold(name)
        return self.full_names[position] if is_full else self.cells[position]


def fold(name: str) -> str:
    """A name without the case and spacing that differ between exports."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in a heading such as "length (m)"."""
    found = _WITH_UNIT.fullmatch(heading)
    return (found[1], found[2].strip()) if found else (heading, "")


def place(path: Path, sheet: str | None, line: int) -> str:
    return f"{path}, line {line}" if sheet is None else f"{path}, sheet {shown(sheet)}, row {line}"


def find_header(
    path: Path,
    sheets: Sequence[Sheet],
    spellings: Spellings,
    required: Collection[str],
    times: str | None = None,
) -> Header:
    """The row that holds most of the names, with all that are `required`.

    The name `times` may stand for the only column of times, if that has no heading.
    """
    folded = {name: list(map(fold, ways)) for name, ways in spellings.items()}
    candidates = []
    for sheet in sheets:
        # Under the wrong delimiter a quote may seem to be left open.
        with suppress(InputError):
            above: list[str] = []
            for line, raw in islice(sheet.rows(), _ROWS_SEARCHED):
                cells = list(map(unwrapped, raw))
                candidates.append(_header(sheet, line, cells, above, folded))
                above = cells
    if not candidates:
        raise NoHeader(f"{path}: the file is empty")
    best = max(candidates, key=lambda header: _merit(header, required))
    if times is not None and times not in best.positions:
        best = _with_nameless_times(best, times)
    for name in required:
        if name not in best.positions:
            list(islice(best.sheet.rows(), _ROWS_SEARCHED))  # an open quote is the likelier cause
            raise NoHeader(
                f"{place(path, best.sheet.name, best.line)}: no column {shown(name)}; "
                + suggest(name, filter(None, best.cells))
            )
    for other in candidates:
        if other.sheet.name != best.sheet.name and other.positions.keys() == best.positions.keys():
            raise InputError(
                f"{path}: sheets {shown(best.sheet.name)} and {shown(other.sheet.name)} both have "
                f"these columns; keep one, or say sheet = {shown(best.sheet.name)}"
            )
    return best


def _header(
    sheet: Sheet, line: int, cells: list[str], above: list[str], spellings: Spellings
) -> Header:
    """A header may have two rows, of which the upper one names groups of columns."""
    positions = _positions(cells, spellings)
    if not any(above) or any(map(_has_value, cells)):
        return Header(sheet, line, cells, positions)
    full_names, group = [], ""
    for cell, upper in zip(cells, chain(above, repeat("")), strict=False):
        group = upper or group
        full_names.append(f"{group} {cell}".strip() if cell not in ("", group) else upper or cell)
    return Header(sheet, line, cells, _positions(full_names, spellings) | positions, full_names)


def _has_value(cell: str) -> bool:
    return cell[:1].isdigit()


def _with_nameless_times(header: Header, name: str) -> Header:
    below = (cells for line, cells in header.sheet.rows() if line > header.line)
    found = {
        position
        for cells in islice(below, 2)
        for position, cell in enumerate(cells[: len(header.cells)])
        if _TIME_OF_DAY.search(cell)
    }
    if len(found) != 1 or header.cells[min(found)]:
        return header
    return replace(header, positions=header.positions | {name: list(found)})


def _merit(header: Header, required: Collection[str]) -> tuple[int, ...]:
    found = header.positions
    return len(found.keys() & required), len(found), sum(map(bool, header.cells)), -header.line


def _positions(cells: list[str], spellings: Spellings) -> dict[str, list[int]]:
    written: dict[str, list[int]] = {}
    bare: dict[str, list[int]] = {}
    for position, cell in enumerate(cells):
        if len(cell) < 200:
            written.setdefault(fold(cell), []).append(position)
            bare.setdefault(fold(split_unit(cell.lstrip("#"))[0]), []).append(position)
    known = bare | written
    found = {name: [known[way] for way in ways if way in known] for name, ways in spellings.items()}
    return {name: positions[0] for name, positions in found.items() if positions}
