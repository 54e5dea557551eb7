"""How far an ensemble lies from the mean field, told apart from Monte Carlo error."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.network import Network
from trm_stochastic.results.intervals import student
from trm_stochastic.results.samples import record_times
from trm_stochastic.results.throughput import NEGLIGIBLE

if TYPE_CHECKING:
    import xarray as xr

    from trm_stochastic.solvers.stochastic.batch import Totals

_VALUES_IN_ALL_GROUPS = 3 * 10**7


@dataclass(frozen=True)
class DensityGap:
    """Root mean squares over all cells and times, as shares of the jam density."""

    observed: float  # the ensemble mean less the mean field
    monte_carlo: float  # the standard error of the ensemble mean
    systematic: float  # what would remain with endless replicas
    interval: tuple[float, float]  # for `systematic`, at 95 %
    one_path: float  # a single replica less the mean field

    @property
    def is_resolved(self) -> bool:
        return self.interval[0] > NEGLIGIBLE


@dataclass(frozen=True)
class NoiseFit:
    """How well the linear noise predicts an ensemble."""

    gap: DensityGap  # to the corrected mean
    spread: float  # the predicted deviation over the observed one, in root mean squares
    doubts: list[str]


def affordable_groups(network: Network, replicas: int, most: int = 16) -> int:
    """Replicas are summed in groups, whose scatter gives the error of a gap."""
    values = 2 * network.road_cells * len(record_times(network.scenario))
    return min(replicas, most, max(4, _VALUES_IN_ALL_GROUPS // values))


def noise_fit(
    ensemble: "xr.Dataset", noise: "xr.Dataset", totals: "Totals", doubts: list[str]
) -> NoiseFit:
    predicted, seen = (
        float(((each.density_std / each.jam_density) ** 2).mean()) for each in (noise, ensemble)
    )
    spread = math.sqrt(predicted / seen) if seen else math.nan
    return NoiseFit(density_gap(ensemble, noise, totals), spread, doubts)


def density_gap(ensemble: "xr.Dataset", limit: "xr.Dataset", totals: "Totals") -> DensityGap:
    replicas, group_sums = ensemble.sizes["replica"], totals.group_sums["sums"]
    groups = len(group_sums)
    jam, target = ensemble.jam_density.values, limit.density_mean.values
    observed = float(np.mean(((ensemble.density_mean.values - target) / jam) ** 2))
    variance = float(np.mean((ensemble.density_std.values / jam) ** 2))
    squared = observed - variance / replicas

    sizes = np.diff(totals.group_starts)[:, None, None]
    per_density = ensemble.attrs["scale"] * ensemble.cell_length.values
    margin = _margin(((group_sums / (sizes * per_density) - target) / jam).reshape(groups, -1))
    low, middle, high = (math.sqrt(max(0, squared + step)) for step in (-margin, 0, margin))
    return DensityGap(
        observed=math.sqrt(observed),
        monte_carlo=math.sqrt(variance / replicas),
        systematic=middle,
        interval=(low, high),
        one_path=math.sqrt(squared + variance),
    )


def _margin(gaps: Floats) -> float:
    return student(len(gaps)) * squared_gap(gaps)[1] if len(gaps) > 2 else math.inf


def squared_gap(gaps: Floats) -> tuple[float, float]:
    """The mean square of what independent groups have in common, and its jackknife error."""
    groups = len(gaps)
    # Noise drops out of the product of two different groups' gaps, and the squared gap remains.
    products = gaps @ gaps.T / gaps.shape[1]
    np.fill_diagonal(products, 0)
    without_each = (products.sum() - 2 * products.sum(axis=1)) / ((groups - 1) * (groups - 2))
    return float(without_each.mean()), math.sqrt((groups - 1) * without_each.var())
