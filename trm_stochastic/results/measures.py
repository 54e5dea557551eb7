"""What an engineer asks of each place: delay, queues, spillback and the level of service."""

from bisect import bisect_left
from typing import TYPE_CHECKING, Any

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError
from trm_stochastic.network.network import Network
from trm_stochastic.network.places import places_of
from trm_stochastic.results.descriptions import UNITS
from trm_stochastic.results.intervals import Estimate, mean_interval, share_interval

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

MEASURES = (
    "throughput",
    "delay_total",
    "delay_mean",
    "delay_p95",
    "queue_mean",
    "queue_p95",
    "cycle_failure",
    "spillback",
    "volume",
    "unfinished",
    "delay_finished",
    "stops_mean",
    "queued_mean",
    "queued_p95",
    "volume_to_capacity",
)
PLACE_COORDINATES = ("place_kind", "level_of_service")
# The Highway Capacity Manual's highest mean delay for each of the levels A to E, in seconds.
_LEVELS = {"signal": (10, 20, 35, 55, 80), "priority": (10, 15, 25, 35, 50)}


def estimate(measure: str, values: Floats, confidence: float = 0.95) -> Estimate | None:
    """The mean over the replicas in which the measure has a value, or None if it has in none."""
    known = values[~np.isnan(values)]
    if not len(known):
        return None
    if measure == "spillback" and len(known) > 1:
        return share_interval(known, confidence)
    return mean_interval(known, confidence)


def measure_variables(network: Network, values: Floats) -> dict[str, Any]:
    """The variables of a result, from `values` by (replica,) place and measure."""
    axes, places = ("replica", "place") if values.ndim == 3 else ("place",), places_of(network)
    delays = np.ma.masked_invalid(np.atleast_2d(values[..., MEASURES.index("delay_mean")]))
    means = delays.mean(axis=0).filled(np.nan)
    levels = [_level(place.control, mean) for place, mean in zip(places, means, strict=True)]
    return {
        "place": ("place", np.array([place.name for place in places])),
        **{name: (axes, values[..., n]) for n, name in enumerate(MEASURES)},
        "place_kind": ("place", np.array([place.kind for place in places])),
        "level_of_service": ("place", np.array(levels, "U1")),
    }


def _level(control: str, delay: float) -> str:
    if control not in _LEVELS or np.isnan(delay):
        return ""
    return "ABCDEF"[bisect_left(_LEVELS[control], delay)]


def measures(result: "xr.Dataset", confidence: float = 0.95) -> "pd.DataFrame":
    """Tabulate the throughput, delay and queues of a result, as means over its replicas.

    The places are each approach to a light or a signal, each turn, junction and road, and the
    whole network. Delays and stops are those of all vehicles that arrive after the warm-up, with
    what the `unfinished` ones have lost so far.

    Args:
        result: A result that was run with `measures=True`.
        confidence: The probability that an interval covers the true mean.

    Returns:
        A row for each place and measure that has a value, with the `mean`, its interval from `low`
        to `high`, and their SI `unit`. Without two replicas, the interval is NaN. The row of
        `delay_mean` also has the `level_of_service`, from "A" to "F", where the place has one.

    Raises:
        InputError: The result has no measures.

    Examples:
        >>> result = trm.simulate("crossroads", replicas=2, seed=1, measures=True)
        >>> delay = trm.measures(result).loc["centre", "delay_mean"]
        >>> delay["unit"], delay["level_of_service"]
        ('s', 'C')
    """
    import pandas as pd

    if "place" not in result.dims:
        raise InputError("this result has no measures; run it with measures=True")
    rows = []
    # A result of an earlier version has fewer measures, and no levels.
    values = {name: np.atleast_2d(result[name].values) for name in MEASURES if name in result}
    for n, (place, level) in enumerate(
        zip(result.place.values.tolist(), levels_of(result), strict=True)
    ):
        for name, own in values.items():
            found = estimate(name, own[:, n], confidence)
            if found is not None:
                own_level = level if name == "delay_mean" else ""
                rows.append((place, name, *map(float, found), UNITS[name], own_level))
    columns = ["place", "measure", "mean", "low", "high", "unit", "level_of_service"]
    return pd.DataFrame(rows, columns=columns).set_index(["place", "measure"])


def levels_of(result: "xr.Dataset") -> list[str]:
    """The level of service of each place, or "" where it has none."""
    if "level_of_service" not in result.coords:
        return [""] * result.sizes["place"]
    return list(map(str, result.level_of_service.values))
