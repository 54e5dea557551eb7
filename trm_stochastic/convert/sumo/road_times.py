"""How long each vehicle of a run took over each road of its route."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def road_times(result: "xr.Dataset") -> "pd.DataFrame":
    """Of the first replica of a run with trips, from stop line to stop line.

    `onto` is the next road, and is empty on the last one that a vehicle reached. A vehicle that is
    still there at the end has its `seconds` so far.
    """
    import pandas as pd

    roads = result.road.values
    cells = result.passage_first_cell.values
    rows = np.flatnonzero(cells < len(roads))  # in other cells, vehicles wait to enter
    rows = rows[np.argsort(result.passage_vehicle.values[rows], kind="stable")]
    is_first_cell = np.append(True, roads[1:] != roads[:-1])
    first_rows = np.flatnonzero(is_first_cell[cells[rows]])
    entering, leaving = rows[first_rows], rows[np.append(first_rows, len(rows))[1:] - 1]
    left = np.nan_to_num(result.passage_end.values[leaving], nan=float(result.time[-1]))
    table = pd.DataFrame(
        {
            "vehicle": result.passage_vehicle.values[entering],
            "road": roads[cells[entering]],
            "seconds": left - result.passage_start.values[entering],
        }
    )
    return table.assign(onto=table.groupby("vehicle")["road"].shift(-1, fill_value=""))
