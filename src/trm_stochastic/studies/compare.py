"""Hold an ensemble against its mean field."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from trm_stochastic.admission import SAMPLERS, admit, checked_method, checked_whole, warn
from trm_stochastic.control.schedule import play_plans
from trm_stochastic.limits.mean_field import solve_mean_field
from trm_stochastic.network.build import build_network
from trm_stochastic.report.findings import findings
from trm_stochastic.results.dataset import to_dataset
from trm_stochastic.results.gridlock import gridlock_notices
from trm_stochastic.results.routes import Route
from trm_stochastic.results.samples import record_times
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.stochastic.sampler import Sampler
from trm_stochastic.studies.ensemble import run_ensemble
from trm_stochastic.studies.gap import DensityGap, Throughput, density_gap, throughputs
from trm_stochastic.studies.simulate import check_seed_and_workers

if TYPE_CHECKING:
    import xarray as xr

# The replicas are summed in groups, whose scatter gives the error of the gap.
_MOST_GROUPS = 16
_VALUES_IN_ALL_GROUPS = 3 * 10**7


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """An ensemble, its mean field, and the gap between the two."""

    scenario: Scenario
    ensemble: "xr.Dataset"
    limit: "xr.Dataset"
    density_gap: DensityGap
    throughputs: list[Throughput]
    warnings: list[str]

    def summary(self) -> str:
        """The findings in words, one to a line."""
        return "\n".join(findings(self.density_gap, self.throughputs))

    def save(self, folder: str | PathLike[str], routes: Sequence[Route] = ()) -> Path:
        """Write the report, its figures and both results. Returns the path of the report.

        Each of `routes` gets a space-time plot. Without any, the busiest routes do.
        """
        from trm_stochastic.report.folder import write_report

        return write_report(self, Path(folder), routes)

    def __repr__(self) -> str:
        return f"<Comparison of {self.ensemble.sizes['replica']} replicas>\n{self.summary()}"


def compare(
    scenario: Scenario,
    replicas: int = 100,
    seed: int | None = None,
    *,
    method: str = "exact",
    scale: float | None = None,
    workers: int | None = None,
    keep_counts: bool = False,
    progress: bool | None = None,
) -> Comparison:
    """Run an ensemble as `simulate` does, solve its mean field, and measure the gap."""
    method = checked_method(method, SAMPLERS)
    replicas = checked_whole("replicas", replicas, 2)
    check_seed_and_workers(seed, workers)
    network = build_network(scenario if scale is None else scenario.replace(scale=scale))
    warnings = admit(network, method, replicas, keep_counts)
    warn(warnings)
    conditions = play_plans(network)
    changes = conditions.take_changes()

    affordable = _VALUES_IN_ALL_GROUPS // (network.road_cells * len(record_times(scenario)))
    groups = min(replicas, _MOST_GROUPS, max(4, affordable))
    sampler = Sampler(network, method, seed, replicas, keep_counts, groups)
    samples = run_ensemble(sampler, changes, workers, progress)
    ensemble = to_dataset(network, samples, conditions)
    limit = to_dataset(network, solve_mean_field(network, changes), conditions)
    locked = gridlock_notices(ensemble) + [f"mean field: {it}" for it in gridlock_notices(limit)]
    warn(locked)
    gap = density_gap(ensemble, limit, samples.group_sums)
    return Comparison(
        network.scenario, ensemble, limit, gap, throughputs(ensemble, limit), warnings + locked
    )
