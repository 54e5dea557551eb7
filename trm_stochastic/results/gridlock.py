"""When and where a run gridlocks."""

from typing import TYPE_CHECKING

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.wording import time_span
from trm_stochastic.network.network import Network
from trm_stochastic.results.trips import has_whole_vehicles

if TYPE_CHECKING:
    import xarray as xr

# A density only ever nears the jam density, so this share of it counts as full.
_AS_GOOD_AS_FULL = 0.999
_MOST_LOOPS_NAMED = 5
_LONGEST_PLACE = 120


def gridlock_times(network: Network, times: Floats, held: Floats) -> Floats:
    """The first time from which each loop stays full, or NaN. `held` is (replica,) time, loop."""
    room: Floats = network.places.astype(float)
    if held.ndim == 2:
        room = _AS_GOOD_AS_FULL * network.jam * network.cells.length
    is_full = held >= np.array([room[loop.cells].sum() for loop in network.loops])
    full_records = np.logical_and.accumulate(is_full[..., ::-1, :], axis=-2).sum(axis=-2)
    return np.asarray(np.append(np.nan, times[::-1])[full_records])


def gridlock_notices(result: "xr.Dataset") -> list[str]:
    if "gridlock_time" not in result or np.isnan(result.variables["gridlock_time"].values).all():
        return []
    notices = []
    if has_whole_vehicles(result):
        cause = "its vehicles block one another"
    else:
        cause = "it is full and has no way out"
    by_loop = np.atleast_2d(result.gridlock_time.values).T
    for roads, times in zip(result.loop.values, by_loop, strict=True):
        locked = times[~np.isnan(times)]
        if not len(locked):
            continue
        when = f"by {time_span(float(np.median(locked)))}"
        if len(times) > 1:
            when = (
                f"in {len(locked):,} of {len(times):,} replicas, the first by "
                f"{time_span(locked.min())} and half of them {when}"
            )
        place = roads if len(roads) <= _LONGEST_PLACE else roads[: _LONGEST_PLACE - 3] + "..."
        notices.append(f"gridlock on the loop of {place} {when}: {cause}")
    if len(notices) > _MOST_LOOPS_NAMED:
        more = len(notices) - _MOST_LOOPS_NAMED
        notices[_MOST_LOOPS_NAMED:] = [f"gridlock on {more:,} more loops; see gridlock_time"]
    return notices
