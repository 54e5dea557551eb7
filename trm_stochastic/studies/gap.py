"""How far an ensemble lies from the mean field, told apart from Monte Carlo error."""

import math

import numpy as np
import xarray as xr

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.network import Network
from trm_stochastic.results.dataset import mean_square
from trm_stochastic.results.intervals import student
from trm_stochastic.results.samples import record_times
from trm_stochastic.results.studies.comparison import DensityGap, NoiseFit
from trm_stochastic.results.throughput import NEGLIGIBLE
from trm_stochastic.solvers.stochastic.batch import Totals

_VALUES_IN_ALL_GROUPS = 3 * 10**7


def affordable_groups(network: Network, replicas: int, most: int = 16) -> int:
    """The number of groups to sum the replicas in. Their scatter gives the error of a gap."""
    values = 2 * network.road_cells * len(record_times(network.scenario))
    return min(replicas, most, max(4, _VALUES_IN_ALL_GROUPS // values))


def noise_fit(
    ensemble: xr.Dataset, noise: xr.Dataset, totals: Totals, doubts: list[str]
) -> NoiseFit:
    seen = mean_square(ensemble, "density_std")
    spread = math.sqrt(mean_square(noise, "density_std") / seen) if seen else math.nan
    return NoiseFit(density_gap(ensemble, noise, totals), spread, doubts)


def density_gap(ensemble: xr.Dataset, limit: xr.Dataset, totals: Totals) -> DensityGap:
    replicas = ensemble.sizes["replica"]
    jam = ensemble.jam_density.values
    target = limit.density_mean.values
    observed = float(np.mean(((ensemble.density_mean.values - target) / jam) ** 2))
    variance = mean_square(ensemble, "density_std")
    systematic = observed - variance / replicas

    sizes = np.diff(totals.group_starts)
    margin = math.inf
    # Replicas in which nothing has happened yet cannot speak against a mean field that moves.
    is_telling = variance > 0 or np.ptp(target, axis=0).max() < NEGLIGIBLE * jam.min()
    if len(sizes) > 2 and is_telling:
        per_density = ensemble.attrs["scale"] * ensemble.cell_length.values
        means = totals.group_sums["sums"] / (sizes[:, None, None] * per_density)
        _, error = squared_gap(((means - target) / jam).reshape(len(sizes), -1))
        margin = student(len(sizes)) * error
    return DensityGap(
        observed=math.sqrt(observed),
        monte_carlo=math.sqrt(variance / replicas),
        systematic=math.sqrt(max(0, systematic)),
        interval=(math.sqrt(max(0, systematic - margin)), math.sqrt(max(0, systematic + margin))),
        one_path=math.sqrt(systematic + variance),
    )


def squared_gap(gaps: Floats) -> tuple[float, float]:
    """The mean square of what independent groups have in common, and its jackknife error."""
    groups = len(gaps)
    # Noise drops out of the product of two different groups' gaps, and the squared gap remains.
    products = gaps @ gaps.T / gaps.shape[1]
    np.fill_diagonal(products, 0)
    without_each = (products.sum() - 2 * products.sum(axis=1)) / ((groups - 1) * (groups - 2))
    return float(without_each.mean()), math.sqrt((groups - 1) * without_each.var())
