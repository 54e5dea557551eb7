"""Save and open results as netCDF-4."""

import io
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from trm_stochastic.common.errors import InputError
from trm_stochastic.common.inputs import note_inputs
from trm_stochastic.common.outputs import (
    FileKind,
    Output,
    require_replaceable,
    require_suffix,
    write_outputs,
)
from trm_stochastic.results.dataset import FORMAT

if TYPE_CHECKING:
    import xarray as xr

RESULT_SUFFIXES = (".nc", ".nc4", ".netcdf", ".h5", ".hdf5")
_MARKS = {"format", "scenario"}  # attributes that every result has


def save_result(result: "xr.Dataset", path: str | PathLike[str], *, force: bool = False) -> None:
    """Write a result as a netCDF-4 file.

    An earlier result of that name is replaced only once the new one is whole.

    Args:
        result: A result of any method.
        path: The file to write, whose name ends in .nc, .nc4, .netcdf, .h5 or .hdf5.
        force: Replace a file that is not an earlier result.

    Raises:
        InputError: The name has another ending, or the file cannot be written or replaced.

    Examples:
        >>> trm.save_result(trm.simulate("ring", seed=1), "ring.nc")
        >>> int(trm.load_result("ring.nc").attrs["seed"])
        1
    """
    require_result_path(Path(path), force)
    write_outputs({Path(path): Output(RESULT, to_netcdf(result))}, force)


def load_result(path: str | PathLike[str]) -> "xr.Dataset":
    """Read a saved result into memory, and close its file.

    Args:
        path: A file that `save_result`, the option `out` or a command has written.

    Returns:
        The result as it was saved. Its attribute `scenario` is a text that `loads` can read.

    Raises:
        InputError: The file is missing or damaged, is not a result, or has a newer format.

    Examples:
        >>> result = trm.simulate("ring", seed=1, out="ring.nc")
        >>> trm.load_result("ring.nc").equals(result)
        True
    """
    note_inputs(Path(path))
    return read_result(Path(path))


def read_result(path: Path) -> "xr.Dataset":
    """As `load_result`, for a run that goes on from this result and is to replace it."""
    import xarray as xr

    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        result = xr.load_dataset(path, engine="h5netcdf", decode_timedelta=False)
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path}: this is not a netCDF-4 file, or it is damaged") from None
    if not result.attrs.keys() >= _MARKS:
        raise InputError(f"{path}: this netCDF file is not a result of trm-stochastic")
    if result.attrs["format"] != FORMAT:
        raise InputError(
            f"{path}: this release reads format {FORMAT}, not {result.attrs['format']}; "
            "a newer file needs a newer trm-stochastic"
        )
    return result


def require_result_path(path: Path, force: bool = False) -> None:
    require_suffix(path, RESULT_SUFFIXES, "a result is a netCDF file")
    require_replaceable(path, RESULT, force)


def _is_result(path: Path) -> bool:
    import h5netcdf

    with h5netcdf.File(path, "r") as file:
        return set(file.attrs) >= _MARKS


RESULT = FileKind("an earlier result", _is_result)


def to_netcdf(result: "xr.Dataset") -> memoryview:
    # HDF5 can crash when a disk fills under it, so it writes to memory and Python to the disk.
    buffer = io.BytesIO()
    encoding = {name: {"_FillValue": None} for name in result.variables}
    result.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    return buffer.getbuffer()
