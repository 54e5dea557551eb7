"""Measure how the chain approaches its mean field as the scale grows."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from trm_stochastic import admission
from trm_stochastic.arrays import Floats
from trm_stochastic.ensemble.batch import Totals, scatter
from trm_stochastic.ensemble.dispatch import run_ensemble
from trm_stochastic.ensemble.pools import connected
from trm_stochastic.ensemble.workshop import Workshop
from trm_stochastic.errors import InputError
from trm_stochastic.network.build import build_network
from trm_stochastic.network.cost import likely_moves
from trm_stochastic.network.network import Network
from trm_stochastic.results.intervals import student
from trm_stochastic.results.samples import record_times
from trm_stochastic.scenario.fields import read_fraction
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.studies.gap import affordable_groups, squared_gap
from trm_stochastic.studies.job import Job, Resources
from trm_stochastic.studies.power_law import Order, fitted_order, slope
from trm_stochastic.studies.simulate import checked_resources, solve

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Verdict = Literal["converges", "fails", "inconclusive"]

_RUNGS, _GROUPS, _FEWEST_REPLICAS = 5, 32, 8
_MOVES_BY_DEFAULT, _REPLICAS_BY_DEFAULT = 2 * 10**9, (64, 4096)
# Theory gives an order of 1/2 at the least, and a wandering shock shows 1/4 on the way there.
_STALLED = 0.2


class Rung(NamedTuple):
    """Mean squares over all cells and records, in jam densities, with their standard errors."""

    path: float  # one run less the ODE
    path_error: float
    bias: float  # the mean less the ODE, with the Monte Carlo floor taken out
    bias_error: float
    floor: float


@dataclass(frozen=True, eq=False, repr=False)
class Convergence:
    scenario: Scenario
    method: str
    seed: int
    replicas: int
    groups: int
    scales: Floats
    rungs: list[Rung]
    is_smooth: bool  # whether every flux is, so that the bias should have order 1
    tolerance: float

    @property
    def table(self) -> "pd.DataFrame":
        """Root mean squares as shares of the jam density, with 95 % intervals."""
        import pandas as pd

        columns = {"scale": self.scales}
        for name in ("path", "bias"):
            squares, errors = self._squares(name)
            for suffix, side in (("", 0), ("_low", -1), ("_high", 1)):
                columns[name + suffix] = np.sqrt(
                    np.maximum(squares + side * student(self.groups) * errors, 0)
                )
        return pd.DataFrame(columns | {"floor": np.sqrt([rung.floor for rung in self.rungs])})

    @property
    def path_order(self) -> Order | None:
        """None if the data cannot resolve it."""
        return fitted_order(self.scales, *self._squares("path"), self.groups)

    @property
    def bias_order(self) -> Order | None:
        return fitted_order(self.scales, *self._squares("bias"), self.groups)

    @property
    def late_order(self) -> Order | None:
        """Of the bias between the two largest scales, if it shows at both."""
        squares, errors = (each[-2:] for each in self._squares("bias"))
        return (
            slope(self.scales[-2:], squares, errors, self.groups)[0]
            if (squares > 3 * errors).all()
            else None
        )

    @property
    def verdict(self) -> Verdict:
        """It "fails" if the bias has stopped shrinking."""
        late, expected = self.late_order, 1.0 if self.is_smooth else 0.5
        if any(order and order.high < _STALLED for order in (late, self.bias_order)):
            return "fails"
        # Two noisy points are too little to cast doubt on the whole ladder.
        is_on_course = late is None or late.high - late.low > 0.7 or late.high > 0.75 * expected
        top, orders = self.rungs[-1], [each for each in (late, self.bias_order) if each]
        shrinks = any(each.low > _STALLED and each.high > 0.75 * expected for each in orders)
        is_hidden = top.bias <= 3 * top.bias_error and self.path_order is not None
        return "converges" if is_hidden or (shrinks and is_on_course) else "inconclusive"

    def scale_needed(self, what: str = "bias") -> float | None:
        """From which the "bias", or one "path", is within the tolerance. None if unknown."""
        what = admission.checked_method(what, ("bias", "path"), "what")
        table, order = self.table, self.bias_order if what == "bias" else self.path_order
        if self.verdict == "fails":
            return None
        # Where the error itself is lost in the noise, only its upper bound can vouch for a scale.
        errors = np.where(table[f"{what}_low"] > 0, table[what], table[f"{what}_high"])
        if not len(too_large := np.flatnonzero(errors > self.tolerance)):
            return float(self.scales[0])
        if (last := too_large[-1]) + 1 < len(errors):
            around = (
                np.log(np.maximum(errors[[last + 1, last]], 1e-300)),
                np.log(self.scales[[last + 1, last]]),
            )
            return math.exp(np.interp(math.log(self.tolerance), *around))
        if order is None or order.low < _STALLED:
            return None
        return math.pow(order.constant / self.tolerance, 1 / order.value)

    def summary(self) -> str:
        from trm_stochastic.report.studies import describe_convergence

        return describe_convergence(self)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write convergence.csv and convergence.png. Returns the path of the figure."""
        from trm_stochastic import plot
        from trm_stochastic.report.studies import save_study

        return save_study(
            Path(folder), "convergence", self.table, lambda ax: plot.convergence(self, ax=ax)
        )

    def __repr__(self) -> str:
        return f"<Convergence>\n{self.summary()}"

    def _squares(self, name: str) -> tuple[Floats, Floats]:
        squares, errors = (
            np.array([getattr(r, name + end) for r in self.rungs]) for end in ("", "_error")
        )
        return squares, errors


def converge(
    scenario: Scenario,
    scales: Sequence[float] | None = None,
    replicas: int | None = None,
    seed: int | None = None,
    *,
    tolerance: float | str = 0.01,
    against: "Scenario | xr.Dataset | None" = None,
    method: str = "exact",
    workers: int | None = None,
    executor: Executor | str | None = None,
    progress: bool | None = None,
) -> Convergence:
    """Run an ensemble at each of a ladder of scales, and hold it against the mean field.

    By default five scales double, and the replicas fill some tens of seconds. The `tolerance` is a
    share of the jam density. `against` is another scenario or result to take the ODE from.
    """
    method, tolerance = admission.checked_method(method, admission.SAMPLERS), _checked(tolerance)
    resources = checked_resources(workers, executor, progress)
    ladder = (
        _ladder(scenario) if scales is None else [scenario.replace(scale=s).scale for s in scales]
    )
    if len(set(ladder)) < 3:
        raise InputError("scales: give three different ones or more")
    jobs = [admission.checked_job(scenario, method, seed, scale=s) for s in sorted(set(ladder))]
    first, network = jobs[0]
    if any(demand.dispersion for demand in network.demands):
        with scenario.named_in_errors():
            raise InputError(
                "a demand with a dispersion stays random at any scale; leave that key out"
            )
    if replicas is None:
        affordable = _MOVES_BY_DEFAULT / (1 + sum(likely_moves(each) for _, each in jobs))
        replicas = _GROUPS * round(float(np.clip(affordable, *_REPLICAS_BY_DEFAULT)) / _GROUPS)
    replicas = admission.checked_whole("replicas", replicas, _FEWEST_REPLICAS)
    for job, each in jobs:
        admission.admit_job(job, each, replicas)
    admission.warn(scenario.file_warnings)

    target, groups = _target(network, against), affordable_groups(network, replicas, _GROUPS)
    with connected(executor) as own:
        # Each rung has a seed of its own, so that their errors are independent.
        rungs = [
            _rung(
                replace(job, seed=first.seed + n),
                each,
                Totals(replicas, groups),
                replace(resources, executor=own),
                target,
            )
            for n, (job, each) in enumerate(jobs)
        ]
    is_smooth = all(road.flux_used == "mass-action" for road in network.roads)
    scales_run = np.array([job.scenario.scale for job, _ in jobs])
    return Convergence(
        scenario, method, first.seed, replicas, groups, scales_run, rungs, is_smooth, tolerance
    )


def _checked(tolerance: float | str) -> float:
    try:
        if not 0 < (share := read_fraction(tolerance)) < 1:
            raise InputError('give a share of the jam density, such as "1 %" or 0.01')
    except InputError as error:
        raise InputError(f"tolerance: {error}") from None
    return share


def _ladder(scenario: Scenario) -> list[float]:
    """Through the scenario's scale, and down from it while places stay about whole and several."""
    room, lowest = build_network(scenario).unrounded_places / scenario.scale, scenario.scale
    for _ in range(_RUNGS - 2):
        places = room * lowest / 2
        if lowest < 2 or places.min() < 4 or np.abs(np.round(places) / places - 1).max() > 0.02:
            break
        lowest /= 2
    return [lowest * 2**n for n in range(_RUNGS)]


def _target(network: Network, against: "Scenario | xr.Dataset | None") -> Floats:
    if against is None or isinstance(against, Scenario):
        other = network if against is None else build_network(against)
        admission.admit_job(job := Job(other.scenario, "mean-field", 0), other, 1)
        against = solve(job, other)[0]
    times = record_times(network.scenario)
    if against.density_mean.shape != (len(times), network.road_cells) or not np.allclose(
        against.time, times
    ):
        raise InputError("against: it must have the cells and the recording times of the scenario")
    return np.asarray(against.density_mean.values)


def _rung(job: Job, network: Network, totals: Totals, resources: Resources, target: Floats) -> Rung:
    run_ensemble(Workshop(job, network), totals, resources)
    cells, sizes = slice(network.road_cells), np.diff(totals.group_starts)
    jam = network.diagrams.jam[network.cells.road[cells]]
    room = jam * network.units_per_density[cells]
    sums, squares = totals.group_sums["sums"], totals.group_sums["squares"]
    gaps = (sums / (sizes[:, None, None] * room) - target / jam).reshape(len(sizes), -1)
    within = [np.mean(scatter(*each) / room**2) for each in zip(sums, squares, sizes, strict=True)]
    paths = np.mean(gaps**2, axis=1) + within / sizes
    bias, bias_error = squared_gap(gaps)
    path, path_error = float(paths.mean()), float(paths.std(ddof=1)) / math.sqrt(len(paths))
    return Rung(path, path_error, bias, bias_error, max(path - bias, 0) / len(totals.done))
