"""The trips of tracked units, as a result holds them and as a table."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trm_stochastic.common.arrays import Records
from trm_stochastic.common.atomic import write_all
from trm_stochastic.common.csv_file import require_csv_path, to_csv
from trm_stochastic.common.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

TRIP = np.dtype(
    [
        ("replica", "i8"),
        ("vehicle", "i8"),
        ("arrived", "f8"),
        ("entered", "f8"),
        ("exited", "f8"),
        ("free_time", "f8"),
        ("route", "i8"),
    ]
)
# A unit's way through a row of cells, in the first replica.
PASSAGE = np.dtype(
    [("vehicle", "i8"), ("first_cell", "i8"), ("last_cell", "i8"), ("start", "f8"), ("end", "f8")]
)


class Trips(NamedTuple):
    rows: Records
    routes: list[str]  # which the rows give by number

    @classmethod
    def joined(cls, parts: Sequence["Trips"]) -> "Trips":
        """In the order of the replicas, whatever the order of the parts."""
        routes = sorted({route for part in parts for route in part.routes})
        number = {route: index for index, route in enumerate(routes)}
        rows = np.concatenate([part.rows.view(np.uint8) for part in parts]).view(TRIP)
        renumbered = (
            np.array([number[route] for route in part.routes], np.int64)[part.rows["route"]]
            for part in parts
        )
        rows["route"] = np.concatenate(list(renumbered))
        if (np.diff(rows["replica"]) < 0).any():
            rows = rows[np.argsort(rows["replica"], kind="stable")]
        return cls(rows, routes)

    @classmethod
    def of(cls, result: "xr.Dataset") -> "Trips":
        require_trips(result)
        rows = np.empty(result.sizes["trip"], TRIP)
        for name in TRIP.names or ():
            rows[name] = result[f"trip_{name}"].values
        return cls(rows, result.route.values.tolist())

    def variables(self, passages: Records) -> dict[str, Any]:
        return {
            **{f"trip_{name}": ("trip", self.rows[name]) for name in TRIP.names or ()},
            **{f"passage_{name}": ("passage", passages[name]) for name in PASSAGE.names or ()},
            "route": ("route", np.array(self.routes, object if self.routes else str)),
        }


def require_trips(result: "xr.Dataset") -> None:
    if "trip" not in result.dims:
        raise InputError("this result has no trips; run it with trips=True")


def trips(result: "xr.Dataset") -> "pd.DataFrame":
    """A row for each unit that was on a road or has arrived, with times in seconds.

    What has not happened by the end, or happened before the start, is NaN.
    """
    import pandas as pd

    rows, routes = Trips.of(result)
    names = ("replica", "vehicle", "arrived", "entered", "exited")
    return pd.DataFrame(
        {
            **{name: rows[name] for name in names},
            "travel_time": rows["exited"] - rows["entered"],
            "delay": rows["exited"] - rows["arrived"] - rows["free_time"],
            "route": pd.Categorical.from_codes(rows["route"], pd.Index(routes)),
            "size": 1 / result.attrs["scale"],
        }
    )


def trips_path(asked: bool | str | PathLike[str]) -> Path | None:
    """The file that the option `trips` names, if any, once it is known to be writable."""
    if not isinstance(asked, str | PathLike):
        return None
    require_csv_path(Path(asked))
    return Path(asked)


def save_trips(result: "xr.Dataset", path: Path | None) -> None:
    if path is not None:
        write_all({path: to_csv(trips(result))})
