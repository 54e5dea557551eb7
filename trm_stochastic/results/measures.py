"""What an engineer asks of each place: delay, queues, spillback and the level of service."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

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
    "cycles",
    "back_of_queue_p95",
)
PLACE_COORDINATES = ("place_kind", "place_label", "level_of_service")
_CAN_BE_NEGATIVE = ("delay_total", "delay_mean", "delay_finished")
SPACING, _HEADWAY = 7.0, 2.0  # of a usual vehicle, in metres and in seconds
# The Highway Capacity Manual's highest mean delay for each of the levels A to E, in seconds.
_LEVELS = {"signal": (10, 20, 35, 55, 80), "priority": (10, 15, 25, 35, 50)}


class PlaceValues(NamedTuple):
    """The measures of one place, each with a value or NaN for every replica."""

    of: Mapping[str, Floats]
    window: float  # in seconds

    def estimate(self, measure: str, confidence: float = 0.95) -> Estimate | None:
        """The mean over the replicas in which it has a value, or None if it has in none."""
        known = self.of[measure][~np.isnan(self.of[measure])]
        if not len(known):
            return None
        if measure == "spillback" and len(known) > 1:
            return share_interval(known, confidence)
        found = mean_interval(known, confidence, self.step(measure))
        if measure in _CAN_BE_NEGATIVE:
            return found
        return found.within(0, 1 if measure == "cycle_failure" else math.inf)

    def step(self, measure: str) -> float:
        """About how much one event adds to the value of a replica."""
        if measure == "cycle_failure":  # one failure often brings a second
            return 2 / max(self._mean("cycles"), 2)
        if measure == "stops_mean":
            return 1 / max(self._mean("volume") * self.window, 1)
        if measure == "volume_to_capacity":
            return _HEADWAY / self.window
        return {"veh/s": 1 / self.window, "m": SPACING}.get(UNITS[measure], 1.0)

    def _mean(self, measure: str) -> float:
        """A missing value counts as 0."""
        return float(np.mean(np.nan_to_num(self.of.get(measure, 0.0))))


def place_values(result: "xr.Dataset") -> list[PlaceValues]:
    # A result of an earlier version has fewer measures, and does not state its window.
    values = {name: np.atleast_2d(result[name].values) for name in MEASURES if name in result}
    window = result.attrs.get("window", math.inf)
    return [
        PlaceValues({name: own[:, place] for name, own in values.items()}, window)
        for place in range(result.sizes["place"])
    ]


def measure_variables(network: Network, values: Floats) -> dict[str, Any]:
    """The variables of a result, from `values` by (replica,) place and measure."""
    places = places_of(network)
    axes = ("replica", "place") if values.ndim == 3 else ("place",)
    delays = np.ma.masked_invalid(np.atleast_2d(values[..., MEASURES.index("delay_mean")]))
    means = delays.mean(axis=0).filled(np.nan)
    levels = [_level(place.control, mean) for place, mean in zip(places, means, strict=True)]
    turn_names = {turn.reaction: turn.movement.name for turn in network.turns}
    labels = [
        (turn_names[place.crossings[0]] if place.kind == "turn" else None) or place.name
        for place in places
    ]
    return {
        "place": ("place", np.array([place.name for place in places])),
        **{name: (axes, values[..., n]) for n, name in enumerate(MEASURES)},
        "place_kind": ("place", np.array([place.kind for place in places])),
        "place_label": ("place", np.array(labels)),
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
        The `label` is the name of a turn that has one, such as "NBL", and otherwise the place.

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
    places = result.place.values.tolist()
    for place, label, level, values in zip(
        places, labels_of(result), levels_of(result), place_values(result), strict=True
    ):
        for name in values.of:
            found = values.estimate(name, confidence)
            if found is not None:
                own_level = level if name == "delay_mean" else ""
                rows.append((place, name, *map(float, found), UNITS[name], own_level, label))
    columns = ["place", "measure", "mean", "low", "high", "unit", "level_of_service", "label"]
    return pd.DataFrame(rows, columns=columns).set_index(["place", "measure"])


def labels_of(result: "xr.Dataset") -> list[str]:
    """What to call each place. A result of an earlier version knows no names of turns."""
    return list(map(str, result.coords.get("place_label", result.place).values))


def levels_of(result: "xr.Dataset") -> list[str]:
    """The level of service of each place, or "" where it has none."""
    if "level_of_service" not in result.coords:
        return [""] * result.sizes["place"]
    return list(map(str, result.level_of_service.values))
