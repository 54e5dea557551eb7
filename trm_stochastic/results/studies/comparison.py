"""An ensemble beside its mean field, and the gaps between the two."""

from dataclasses import dataclass, field

import xarray as xr

from trm_stochastic.results.throughput import NEGLIGIBLE, Throughput
from trm_stochastic.scenario.scenario import Scenario


@dataclass(frozen=True)
class DensityGap:
    """How far the density of an ensemble lies from the mean field.

    Each figure is a root mean square over all cells and recording times, as a share of the jam
    density. It includes what rounding does to the places of a cell and to the first counts.

    Attributes:
        observed: The gap between the mean of the replicas and the mean field.
        monte_carlo: The standard error of that mean, which more replicas make smaller.
        systematic: The gap that endless replicas would leave, √(observed² - monte_carlo²).
        interval: An approximate 95 % interval for `systematic`, from a jackknife over up to 16
            groups of replicas. It needs 3 replicas or more.
        one_path: The gap between a single replica and the mean field.
    """

    observed: float
    monte_carlo: float
    systematic: float
    interval: tuple[float, float]
    one_path: float

    @property
    def is_resolved(self) -> bool:
        """Whether the interval excludes 0, so that chance cannot explain the gap."""
        return self.interval[0] > NEGLIGIBLE


@dataclass(frozen=True)
class NoiseFit:
    """How well the linear-noise approximation predicts an ensemble.

    Attributes:
        gap: The gap between the ensemble and the mean that the approximation has corrected.
        spread: The predicted standard deviation of the density over the observed one, both as root
            mean squares. It is 1 for a perfect fit.
        doubts: A sentence on each way in which the approximation is out of its range here.
    """

    gap: DensityGap
    spread: float
    doubts: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonData:
    """The data of a `Comparison`, whose docstring describes each field."""

    scenario: Scenario
    ensemble: xr.Dataset
    limit: xr.Dataset
    density_gap: DensityGap
    throughputs: list[Throughput]
    warnings: list[str]
    linear_noise: xr.Dataset | None = None
    noise_fit: NoiseFit | None = None
    stand_ins: list[str] = field(default_factory=list)
