"""Write a result as tidy CSV files."""

import codecs
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr

from trm_stochastic.common.atomic import require_writable
from trm_stochastic.common.csv_file import to_csv
from trm_stochastic.common.errors import InputError, ScenarioWarning, named
from trm_stochastic.convert.export.tidy import TidyTable, tidy_tables
from trm_stochastic.results.dataset import FORMAT
from trm_stochastic.results.result_file import load_result

_OTHER_FORMATS = (".xlsx", ".xls", ".tsv", ".txt", ".json", ".parquet", ".nc", ".toml", ".xml")
_INDEX = "columns.csv"
_INDEX_HEADER = ["table", "column", "unit", "meaning"]


class Written(NamedTuple):
    path: Path
    rows: int
    units: dict[str, str]  # of each column


def export_csv(
    result: xr.Dataset | str | PathLike[str],
    out: str | PathLike[str],
    tables: str | Iterable[str] = (),
    *,
    force: bool = False,
) -> list[Written]:
    """Write a result, or a result file, as tables in SI units with a row for each observation.

    `out` is a folder for all tables, or for those named. If it ends in .csv it is the file for one
    table, by default the densities. Only `force` replaces a file that is not an earlier export.
    """
    out, wanted = Path(out), [tables] if isinstance(tables, str) else list(tables)
    is_one_file = out.suffix.lower() == ".csv" and not out.is_dir()
    if is_one_file and len(wanted) > 1:
        raise InputError(f"{out}: a CSV file holds one table; give a folder for several")
    if out.suffix.lower() in _OTHER_FORMATS and not out.exists():
        raise InputError(f"{out}: tables are written as CSV; give a folder or a name in .csv")
    with opened(result) as dataset:
        every = tidy_tables(dataset)
        wanted = wanted or (["density" if "density" in every else "cells"] if is_one_file else [])
        chosen = {name: named("table", name, every) for name in wanted} or every
        files = {out if is_one_file else out / f"{n}.csv": table for n, table in chosen.items()}
        columns = {path: table.columns() for path, table in files.items()}
        earlier = _listed(out.parent if is_one_file else out)
        for path, described in columns.items():
            header = [name for name, _, _ in described]
            _require_replaceable(path, header, force or path.stem in set(earlier.table))
        contents = {path: _chunks(table) for path, table in files.items()}
        if not is_one_file:
            _require_replaceable(out / _INDEX, _INDEX_HEADER, force)
            contents[out / _INDEX] = iter([to_csv(_index(columns, earlier, out))])
        _write_streams(contents)
        units = {path: {name: unit for name, unit, _ in each} for path, each in columns.items()}
        return [Written(path, table.rows, units[path]) for path, table in files.items()]


@contextmanager
def opened(result: xr.Dataset | str | PathLike[str]) -> Iterator[xr.Dataset]:
    """A file stays on disk until its values are asked for."""
    if isinstance(result, xr.Dataset):
        yield result
        return
    try:
        dataset = xr.open_dataset(result, engine="h5netcdf", decode_timedelta=False)
    except (OSError, ValueError, KeyError):
        dataset = xr.Dataset()
    with dataset:
        is_result = "scenario" in dataset.attrs and dataset.attrs.get("format") == FORMAT
        yield dataset if is_result else load_result(result)  # which says what is wrong


def _header_of(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.readline(10_000).rstrip().split(",")


def _listed(folder: Path) -> pd.DataFrame:
    """The index that an earlier export left in the folder."""
    with suppress(OSError, ValueError):
        if _header_of(folder / _INDEX) == _INDEX_HEADER:
            return pd.read_csv(folder / _INDEX, dtype=str, keep_default_na=False)
    return pd.DataFrame(columns=_INDEX_HEADER)


def _require_replaceable(path: Path, header: list[str], is_allowed: bool) -> None:
    require_writable(path)
    if not is_allowed and path.exists() and _header_of(path) not in (header, [""]):
        raise InputError(
            f"{path}: the file exists and is not an earlier export of this table; "
            "choose another place, or say --force to replace it"
        )


def _index(
    columns: Mapping[Path, list[tuple[str, str, str]]], earlier: pd.DataFrame, folder: Path
) -> pd.DataFrame:
    rows = [(path.stem, *column) for path, each in columns.items() for column in each]
    others = {folder / f"{name}.csv" for name in earlier.table} - columns.keys()
    if left := sorted(path.stem for path in others if path.exists()):
        text = f"{folder}: these tables remain from an earlier export: {', '.join(left)}"
        warnings.warn(text, ScenarioWarning, stacklevel=3)
        rows += earlier[earlier.table.isin(left)].itertuples(index=False, name=None)
    return pd.DataFrame(rows, columns=_INDEX_HEADER)


def _chunks(table: TidyTable) -> Iterator[bytes]:
    # The mark must come first, though the name that calls for it may come last.
    texts = (each for each in table.result.variables.values() if each.dtype.kind in "OUT")
    if not all(str(text).isascii() for each in texts for text in each.values.flat):
        yield codecs.BOM_UTF8
    for number, part in enumerate(table.parts()):
        content = to_csv(part).removeprefix(codecs.BOM_UTF8)
        yield content.partition(b"\n")[2] if number else content


def _write_streams(contents: Mapping[Path, Iterator[bytes]]) -> None:
    """Write every file in full before any takes the place of an earlier one."""
    folder = next(iter(contents)).parent
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".trm-", dir=folder) as drafts:
        for path, chunks in contents.items():
            try:
                with Path(drafts, path.name).open("wb") as file:
                    file.writelines(chunks)
            except OSError as error:
                raise OSError(error.errno, error.strerror or str(error), str(path)) from None
        for path in contents:
            Path(drafts, path.name).replace(path)
