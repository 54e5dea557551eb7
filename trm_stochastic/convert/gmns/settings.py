"""The periods and the files of the trips, from the settings of DTALite and of path4gmns."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from trm_stochastic.common.errors import InputError, prefixed
from trm_stochastic.common.tables.header import fold, place
from trm_stochastic.common.tables.numbers import is_blank, read_number
from trm_stochastic.common.tables.sheet import Row, read_sheets, unwrapped
from trm_stochastic.common.tables.text import read_bytes
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.time_day import EVERY_DAY, Moment, Window, read_windows

_TABLES = ("settings", "demand_period", "demand_file_list")
_YAML_NAMES = ("settings.yml", "settings.yaml")
_YAML_PERIOD = re.compile(r"^[\s-]*time_period:\s*['\"]?([\d:]+[_-][\d:]+)", re.MULTILINE)
_HOURS = ("demandperiodstartinghours", "demandperiodendinghours")
_HEADINGS = {"timeperiod", "filename", *_HOURS}


class Period(NamedTuple):
    name: str
    window: Window
    file: Path


class TripFile(NamedTuple):
    name: str
    period: str
    use: str
    factor: float


@dataclass
class Settings:
    periods: list[Period] = field(default_factory=list)
    trip_files: list[TripFile] = field(default_factory=list)
    files: set[Path] = field(default_factory=set)

    @property
    def periods_with_trips(self) -> list[Period]:
        named = {file.period for file in self.trip_files}
        return [period for period in self.periods if period.name in named] or self.periods

    def period_at(self, moment: Moment | None) -> Period | None:
        """The one that holds then, or else the first."""
        periods = self.periods_with_trips
        holding = [period for period in periods if moment and period.window.holds_at(moment)]
        return next(iter(holding or periods), None)


class _Record(NamedTuple):
    place: str
    cells: dict[str, str]  # by folded heading


def read_settings(folder: Folder) -> Settings:
    settings = Settings()
    for file in filter(None, map(folder.find, _TABLES)):
        for record in _records(file):
            with prefixed(record.place):
                _add(settings, record.cells, file, folder)
    for file in folder.entries:
        if file.name.casefold() in _YAML_NAMES and not settings.periods:
            found = _YAML_PERIOD.findall(read_bytes(file).decode(errors="replace"))
            # Without reading the whole file, nothing tells which of several has the trips.
            if len(set(found)) == 1:
                with prefixed(file):
                    settings.periods.append(Period("", read_windows(found[0])[0], file))
                settings.files.add(file)
    return settings


def _add(settings: Settings, cells: dict[str, str], file: Path, folder: Folder) -> None:
    def number(heading: str) -> float:
        return read_number(cells[heading], folder.decimal, "say --decimal . or --decimal ,")

    name = cells.get("demandperiod", "").casefold()
    if "timeperiod" in cells:
        settings.periods.append(Period(name, read_windows(cells["timeperiod"])[0], file))
    elif cells.keys() >= set(_HOURS):
        start, end = (3600 * number(heading) for heading in _HOURS)
        settings.periods.append(Period(name, Window.between(EVERY_DAY, start, end), file))
    elif "filename" not in cells:
        return
    if "filename" in cells:
        factor = number("scalefactor") if "scalefactor" in cells else 1.0
        if factor < 0:
            raise InputError(f"the scale_factor {factor:g} is negative")
        use = cells.get("agenttype") or cells.get("modetype", "")
        settings.trip_files.append(TripFile(cells["filename"], name, use.casefold(), factor))
    settings.files.add(file)


def _records(file: Path) -> Iterator[_Record]:
    """A file may hold several tables, each under a row that begins with its [name]."""
    for sheet in read_sheets(file, [])[0]:
        rows: list[Row] = []
        with suppress(InputError):  # under the wrong delimiter, a quote may seem to be left open
            rows = list(sheet.rows())
        headings: list[str] = []
        for line, raw in rows:
            cells, where = list(map(unwrapped, raw)), place(file, sheet.name, line)
            folded = list(map(fold, cells))
            following = dict(zip(folded, cells[1:], strict=False))
            pairs = {key: following[key] for key in _HEADINGS & following.keys()}
            if pairs.get("timeperiod", "")[:1].isdigit():  # a key with its value beside it
                yield _Record(where, pairs)
            elif _HEADINGS & set(folded):
                headings = folded
            elif cells[0].startswith("["):
                headings = []
            elif headings:
                filled = zip(headings, cells, strict=False)
                yield _Record(where, {key: cell for key, cell in filled if not is_blank(cell)})
