"""Compare alternatives on the same arrivals, by paired differences."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from trm_stochastic.common.arguments import checked_choice, checked_whole
from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError, named, shown, warn
from trm_stochastic.network.network import Network
from trm_stochastic.results.descriptions import DESCRIPTIONS
from trm_stochastic.results.intervals import Estimate, mean_interval
from trm_stochastic.results.measures import MEASURES, WHOLE_NETWORK, estimate, places_of
from trm_stochastic.run.ensemble.batch_runner import BatchRunner
from trm_stochastic.run.ensemble.dispatch import run_ensemble
from trm_stochastic.run.ensemble.pools import connected
from trm_stochastic.run.ensemble.resources import Resources, checked_resources
from trm_stochastic.run.preflight import checked_job, preflight
from trm_stochastic.run.simulation import OwnController
from trm_stochastic.run.solve import solve
from trm_stochastic.scenario import units
from trm_stochastic.scenario.fields import read_fraction
from trm_stochastic.solvers.job import Job, Keep
from trm_stochastic.solvers.methods import (
    MEAN_FIELD,
    Ability,
    checked_method,
)
from trm_stochastic.solvers.stochastic.batch import Totals
from trm_stochastic.studies.alternatives import Alternative, Sources, alternatives

if TYPE_CHECKING:
    import pandas as pd

_DIMENSIONS = {"s": units.TIME, "m": units.LENGTH, "veh/s": units.DEMAND}
_OF_THE_NETWORK = ("throughput", "delay_total", "delay_mean")
# For each place, the values by replica and measure.
Values = dict[str, Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Differences are from the first alternative. `measure` and `place` lead the summary."""

    alternatives: list[Alternative]
    values: list[Values]
    method: str
    seed: int
    measure: str
    place: str

    @property
    def replicas(self) -> int:
        return len(self.values[0][self.place])

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each alternative, place and measure, in SI units and with 95 % intervals."""
        import pandas as pd

        rows = []
        for number, (name, keys, _) in enumerate(self.alternatives):
            for place in self.values[number]:
                for measure in MEASURES:
                    if (figures := self.figures(number, place, measure)) is not None:
                        labels = {
                            "place": place,
                            "measure": measure,
                            "unit": DESCRIPTIONS[measure][0],
                        }
                        rows.append({"alternative": name, **keys, **labels, **figures})
        return pd.DataFrame(rows)

    def figures(self, alternative: int, place: str, measure: str) -> dict[str, float] | None:
        """None where the measure does not apply."""
        own, base = (self._series(number, place, measure) for number in (alternative, 0))
        if (mean := estimate(measure, own)) is None:
            return None
        both, difference, saved = ~np.isnan(own - base), Estimate(*[math.nan] * 3), math.nan
        if alternative and both.any():
            difference = mean_interval((own - base)[both])
            if unpaired := own[both].var() + base[both].var():
                saved = 1 - (own - base)[both].var() / unpaired
        names = (
            "mean",
            "low",
            "high",
            "difference",
            "difference_low",
            "difference_high",
            "variance_saved",
        )
        return dict(zip(names, (*mean, *difference, saved), strict=True))

    def summary(self) -> str:
        from trm_stochastic.studies.report.studies import describe_sweep

        return describe_sweep(self)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write sweep.csv and sweep.png. Returns the path of the figure."""
        from trm_stochastic import plot
        from trm_stochastic.studies.report.studies import save_study

        left, right = (
            lambda ax, is_paired=each: plot.sweep(self, difference=is_paired, ax=ax)
            for each in (False, True)
        )
        return save_study(Path(folder), "sweep", self.table, left, right)

    def __repr__(self) -> str:
        return f"<Sweep>\n{self.summary()}"

    def _series(self, alternative: int, place: str, measure: str) -> Floats:
        missing = np.full((self.replicas, len(MEASURES)), np.nan)
        return self.values[alternative].get(place, missing)[:, MEASURES.index(measure)]


def sweep(
    scenarios: Sources,
    vary: Mapping[str, Iterable[Any]] | None = None,
    replicas: int = 30,
    seed: int | None = None,
    *,
    measure: str = "delay_mean",
    place: str = WHOLE_NETWORK,
    precision: float | str | None = None,
    max_replicas: int = 10_000,
    overrides: Mapping[str, Any] | None = None,
    method: str = "exact",
    controllers: OwnController | Iterable[OwnController] = (),
    workers: int | None = None,
    executor: Executor | str | None = None,
    progress: bool | None = None,
) -> Sweep:
    """Run each scenario, or each point of the grid that `vary` spans, with one seed.

    With a `precision`, replicas are added until every difference in the `measure` at the `place` is
    known to within it: an amount such as "0.5 s", or a share of the first's mean such as "2 %".
    """
    chosen = checked_method(method, Ability.FEEDBACK)
    measure = checked_choice("measure", measure, *(m.replace("_", "-") for m in MEASURES)).replace(
        "-", "_"
    )
    replicas = checked_whole("replicas", replicas, 2)
    most = max(replicas, checked_whole("max_replicas", max_replicas, 2))
    wanted = None if precision is None else _checked_precision(precision, measure)
    resources = checked_resources(workers, executor, progress)
    every = alternatives(scenarios, vary or {}, overrides or {})
    runs: list[_Run] = []
    warnings: list[str] = []
    for each in every:
        light = each.scenario.replace(record_every=each.scenario.duration)
        job, network = checked_job(
            light, chosen, seed, Keep(measures=True), controllers=controllers
        )
        seed = job.seed
        warnings += preflight(job, network, most if wanted else replicas)
        named("place", place, dict.fromkeys(places_of(network)))
        runs.append(_Run(job, network))
    if place == WHOLE_NETWORK and measure not in _OF_THE_NETWORK:
        raise InputError(f"measure: {measure} belongs to an approach; name one as the place")
    warn(list(dict.fromkeys(warnings))[:10])

    with connected(executor) as own:
        while True:
            values = [run.values(replicas, replace(resources, executor=own)) for run in runs]
            study = Sweep(every, values, chosen.name, runs[0].job.seed, measure, place)
            if wanted is None or chosen == MEAN_FIELD or (excess := _excess(study, *wanted)) <= 1:
                return study
            if replicas == most:
                warn(
                    [
                        f"precision: {most:,} replicas leave {excess:.2g} times "
                        f"{shown(precision)}; raise max_replicas"
                    ]
                )
                return study
            replicas = min(most, math.ceil(replicas * min(1.1 * excess**2, 8)))


class _Run:
    """The replicas of one alternative, which can be added to."""

    def __init__(self, job: Job, network: Network) -> None:
        self.job, self._network, self._totals = job, network, Totals(0)

    def values(self, replicas: int, resources: Resources) -> Values:
        if self.job.method == MEAN_FIELD:
            result = solve(self.job, self._network)[0]
            rows = np.stack([result[name].values for name in MEASURES], axis=-1)[None]
        else:
            self._totals.extend(replicas)
            run_ensemble(BatchRunner(self.job, self._network), self._totals, resources)
            rows = self._totals.rows["measures"]
        return {place: rows[:, n] for n, place in enumerate(places_of(self._network))}


def _checked_precision(precision: float | str, measure: str) -> tuple[float, bool]:
    """The amount, and whether it is a share of the first alternative's mean."""
    try:
        if is_share := isinstance(precision, str) and precision.rstrip().endswith("%"):
            amount = read_fraction(precision)
        elif dimension := _DIMENSIONS.get(DESCRIPTIONS[measure][0]):
            amount = dimension.read(precision, bare_is_si=not isinstance(precision, str))
        else:
            amount = units.typed_number(str(precision))
        if amount <= 0:
            raise InputError("must be greater than 0")
    except InputError as error:
        raise InputError(f"precision: {str(error).partition(', or put units')[0]}") from None
    return amount, is_share


def _excess(study: Sweep, amount: float, is_share: bool) -> float:
    """The widest margin of a difference, over the margin that was asked for."""
    rows = [study.figures(n, study.place, study.measure) for n in range(len(study.values))]
    margins = [row["difference_high"] - row["difference"] if row else math.nan for row in rows[1:]]
    if rows[0] is None or np.isnan(margins).any():
        raise InputError(f"precision: {study.measure} has no value at {shown(study.place)}")
    return max(margins) / max(amount * (abs(rows[0]["mean"]) if is_share else 1), 1e-300)
