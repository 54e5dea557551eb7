"""The vehicles through each light, detector and exit, in an ensemble and in its mean field."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from trm_stochastic.common.arrays import Floats
from trm_stochastic.results.intervals import student

if TYPE_CHECKING:
    import xarray as xr

# Below this many vehicles, or this share of the jam density, lies only the ODE's own error.
NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class Throughput:
    """Vehicles through one place over the whole run."""

    kind: str  # "light", "detector" or "exits"
    name: str
    stochastic: float
    error: float  # the standard error of `stochastic`
    mean_field: float
    is_resolved: bool  # whether the two differ at 95 %

    @property
    def loss(self) -> float:
        """The share of the mean field's throughput that noise costs. NaN if it has none."""
        return (self.mean_field - self.stochastic) / self._base

    @property
    def loss_error(self) -> float:
        return self.error / self._base

    @property
    def _base(self) -> float:
        return self.mean_field if self.mean_field > NEGLIGIBLE else math.nan


def throughputs(ensemble: "xr.Dataset", limit: "xr.Dataset") -> list[Throughput]:
    """For each light and detector, and for all exits together if any vehicle leaves."""
    chain, ode = ensemble.isel(time=-1), limit.isel(time=-1)
    found = [
        _throughput(kind, str(name), chain[variable].values[:, n], float(ode[variable][n]))
        for kind, variable in (("light", "served"), ("detector", "passed"))
        for n, name in enumerate(chain[kind].values)
    ]
    if ode.exited > 0:
        found.append(_throughput("exits", "all exits", chain.exited.values, float(ode.exited)))
    return found


def _throughput(kind: str, name: str, counts: Floats, limit: float) -> Throughput:
    mean, error = float(counts.mean()), float(counts.std(ddof=1)) / math.sqrt(len(counts))
    margin = max(student(len(counts)) * error, NEGLIGIBLE * max(1.0, limit))
    return Throughput(kind, name, mean, error, limit, abs(mean - limit) > margin)
