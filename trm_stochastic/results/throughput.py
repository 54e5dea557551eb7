"""The vehicles through each light, detector and exit, in an ensemble and in its mean field."""

import math
from dataclasses import dataclass

import xarray as xr

from trm_stochastic.common.arrays import Floats
from trm_stochastic.results.intervals import mean_interval, standard_error

# Below this many vehicles, or this share of the jam density, lies only the ODE's own error.
NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class Throughput:
    """The vehicles that pass one place over the whole run, in the ensemble and the mean field.

    Attributes:
        kind: "light", "detector" or "exits".
        name: The name of the light or the detector, or "all exits".
        stochastic: The mean count of the replicas.
        error: The standard error of that mean.
        mean_field: The count of the mean field.
        is_resolved: Whether the two counts differ. The level is 95 % for all places together, so
            that chance seldom marks even one of them.
        interval: The 95 % interval of the mean count.
    """

    kind: str
    name: str
    stochastic: float
    error: float
    mean_field: float
    is_resolved: bool
    interval: tuple[float, float] = (math.nan, math.nan)

    @property
    def loss(self) -> float:
        """The share of the mean field's throughput that noise costs. NaN if it has none."""
        return (self.mean_field - self.stochastic) / self._base

    @property
    def loss_error(self) -> float:
        """The standard error of `loss`."""
        return self.error / self._base

    @property
    def loss_interval(self) -> tuple[float, float]:
        """The 95 % interval of `loss`."""
        low, high = self.interval
        return (self.mean_field - high) / self._base, (self.mean_field - low) / self._base

    @property
    def _base(self) -> float:
        return self.mean_field if self.mean_field > NEGLIGIBLE else math.nan


def throughputs(ensemble: xr.Dataset, limit: xr.Dataset) -> list[Throughput]:
    """For each light and detector, and for all exits together if any vehicle leaves."""
    chain, ode = ensemble.isel(time=-1), limit.isel(time=-1)
    places = []
    for kind, variable in (("light", "served"), ("detector", "passed")):
        for n, name in enumerate(chain[kind].values.tolist()):
            places.append((kind, name, chain[variable].values[:, n], float(ode[variable][n])))
    if ode.exited > 0:
        places.append(("exits", "all exits", chain.exited.values, float(ode.exited)))
    return [_throughput(*place, len(places)) for place in places]


def _throughput(kind: str, name: str, counts: Floats, limit: float, places: int) -> Throughput:
    step = float(limit > NEGLIGIBLE or counts.any())  # or else no vehicle can come
    mean, *interval = mean_interval(counts, step=step).within(0)
    _, low, high = mean_interval(counts, 1 - 0.05 / places, step)
    slack = NEGLIGIBLE * max(1.0, limit)
    is_resolved = not low - slack <= limit <= high + slack
    return Throughput(kind, name, mean, standard_error(counts), limit, is_resolved, tuple(interval))
