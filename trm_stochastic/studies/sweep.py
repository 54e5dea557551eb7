"""Compare alternatives on the same arrivals, by paired differences."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from trm_stochastic.common.arguments import checked_whole
from trm_stochastic.common.errors import InputError, named, prefixed, shown, warn
from trm_stochastic.common.inputs import guarding_inputs, note_inputs
from trm_stochastic.network.places import WHOLE_NETWORK, places_of
from trm_stochastic.results.studies.sweep import SweepData
from trm_stochastic.run.ensemble.pools import connected
from trm_stochastic.run.ensemble.resources import checked_resources
from trm_stochastic.run.preflight import checked_job, preflight
from trm_stochastic.run.simulation import OwnController
from trm_stochastic.scenario.fields import read_fraction
from trm_stochastic.scenario.scenario_file import Overrides
from trm_stochastic.solvers.job import Keep
from trm_stochastic.solvers.methods import Ability, checked_method
from trm_stochastic.studies.alternatives import Sources, alternatives
from trm_stochastic.studies.measure_options import NOT_OF_THE_NETWORK, checked_measure, read_amount
from trm_stochastic.studies.measured_run import MeasuredRun
from trm_stochastic.studies.report.study_files import require_study_folder, save_study
from trm_stochastic.studies.report.study_words import describe_sweep

_MOST_WARNINGS = 10


class Sweep(SweepData):
    """The measures of several alternatives on the same arrivals, as `sweep` returns them.

    Each difference is from the first alternative. Its interval holds for that difference by itself,
    so among many, one in twenty will exclude 0 by chance.

    Attributes:
        alternatives: The scenarios that were run, each with its name and its varied keys.
        values: For each alternative, a mapping from each place to an array by replica and measure.
            `table` gives their means in a form that is easier to read.
        method: The name of the method.
        seed: The seed that all alternatives share.
        measure: The measure that the summary and the figure show.
        place: The place at which they show it.

    Examples:
        >>> study = trm.sweep("lane-drop", {"scale": [1, 2]}, replicas=2, seed=1)
        >>> study.summary().splitlines()[0]
        '2 replicas of each, method exact, seed 1, at whole network'
        >>> study.save("study").name
        'sweep.png'
    """

    def summary(self) -> str:
        """Put the study into words.

        Returns:
            A table of the measure for each alternative, with its difference from the first.
        """
        return describe_sweep(self)

    @guarding_inputs
    def save(self, folder: str | PathLike[str], *, force: bool = False) -> Path:
        """Write the table as sweep.csv, and a figure of the means and differences as sweep.png.

        Args:
            folder: The folder to write into. It is made if it is missing.
            force: Replace files that are not earlier outputs.

        Returns:
            The path of the figure.
        """
        from trm_stochastic import plot

        for alternative in self.alternatives:
            note_inputs(*alternative.scenario.files)
        draw = partial(plot.sweep, self)
        return save_study(
            folder, "sweep", self.table, draw, partial(draw, difference=True), force=force
        )

    def __repr__(self) -> str:
        return f"<Sweep>\n{self.summary()}"


@guarding_inputs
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
    method: str = "exact",
    scale: float | None = None,
    overrides: Overrides | None = None,
    controllers: OwnController | Iterable[OwnController] = (),
    workers: int | None = None,
    executor: Executor | str | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    out: str | PathLike[str] | None = None,
    force: bool = False,
) -> Sweep:
    """Compare several scenarios, or several values of their keys, on the same arrivals.

    All alternatives share one seed, and each replica is paired with the same replica of the first
    alternative. That makes differences more precise as far as the noise comes from demands. It does
    nothing for a density that is held at an entry, or under "leap".

    Args:
        scenarios: A scenario, the path of its file or the name of an example; or a list of those;
            or a mapping from names to them. The first is the baseline.
        vary: A list of values for each path of a key, as in `{"road.main.lanes": [2, 3]}`. Several
            paths span a grid. Paths that are joined by "+" take each value together.
        replicas: The number of runs of each alternative, from 2 up. With a `precision`, it is the
            number to start with.
        seed: The same seed repeats a study. Without one, a fresh one is drawn.
        measure: The measure to print and draw, from those that `measures` lists.
        place: Where to take it: "whole network", or an approach, a turn, a junction or a road.
        precision: Add replicas until every difference in that measure is known to within this. It
            is an amount such as "0.5 s", or a share of the baseline's mean such as "2 %".
        max_replicas: The most replicas to run for the sake of the `precision`.
        method: "exact", "direct", "leap" or "mean-field".
        scale: The units that make one vehicle in every alternative, unless `vary` sets the scale.
        overrides: New values for keys of every scenario, as in `{"warm_up": "3 min"}`.
        controllers: Your own functions, each of which is called with the `Simulation` of every
            replica.
        workers: The number of threads or local processes. The default is one for each core.
        executor: A `concurrent.futures` executor or a Dask client to run the replicas on.
        scheduler: The address of a Dask scheduler to run the replicas on.
        progress: Show or hide the progress bar. By default a terminal or a notebook shows it.
        out: A folder for the table and the figure, which `Sweep.save` writes.
        force: Replace files that are not earlier outputs. A file that is read is never replaced.

    Returns:
        Every measure at every place for each alternative, with its difference from the first.

    Raises:
        InputError: A scenario or an option cannot be used, or there is only one alternative.

    Examples:
        >>> greens = {"signal.centre.phases.east-west.green": ["24 s", "34 s"]}
        >>> study = trm.sweep("intersection", greens, replicas=2, seed=1)
        >>> [each.name for each in study.alternatives]
        ['green = 24 s', 'green = 34 s']
    """
    chosen = checked_method(method, Ability.FEEDBACK)
    measure = checked_measure(measure)
    replicas = checked_whole("replicas", replicas, 2)
    most = max(replicas, checked_whole("max_replicas", max_replicas, 2))
    wanted = None if precision is None else _checked_precision(precision, measure)
    resources = checked_resources(workers, executor, progress, scheduler)
    overrides = dict(overrides or {})
    if scale is not None:
        overrides["scale"] = scale
    every = alternatives(scenarios, vary or {}, overrides)
    require_study_folder(out, "sweep", force)
    keep = Keep(measures=True)
    runs = []
    warnings = []
    for each in every:
        # Measures do not depend on the records, so only the start and the end are recorded.
        scenario = each.scenario.replace(record_every=each.scenario.duration)
        job, network = checked_job(scenario, chosen, seed, keep, controllers=controllers)
        seed = job.seed
        warnings += preflight(job, network, most if wanted else replicas)
        named("place", place, {own.name: own for own in places_of(network)})
        runs.append(MeasuredRun(job, network))
    # Scripts ask for the back of the queue without a place, and then read the table.
    if place == WHOLE_NETWORK and measure in NOT_OF_THE_NETWORK and measure != "back_of_queue_p95":
        raise InputError(
            f"measure: {measure} belongs to an approach or another part; name one as the place"
        )
    warn(list(dict.fromkeys(warnings))[:_MOST_WARNINGS])

    with connected(resources.executor) as pool:
        while True:
            values = [run.values(replicas, replace(resources, executor=pool)) for run in runs]
            study = Sweep(every, values, chosen.name, job.seed, measure, place)
            excess = _excess(study, *wanted) if wanted and chosen.can(Ability.REPLICAS) else 0
            if excess <= 1 or replicas == most:
                break
            # A margin shrinks with the square root of the replicas.
            replicas = min(most, math.ceil(replicas * min(1.1 * min(excess, 8) ** 2, 8)))
    if excess > 1:
        shortfall = f"{most:,} replicas leave {excess:.2g} times {shown(precision)}"
        remedy = "raise max_replicas"
        if math.isinf(excess):
            shortfall = f"the first alternative's mean is 0, and so is {shown(precision)} of it"
            remedy = "give an amount, such as 0.01 for one percentage point"
        warn([f"precision: {shortfall}; {remedy}"])
    if out is not None:
        study.save(out, force=force)
    return study


def _checked_precision(precision: float | str, measure: str) -> tuple[float, bool]:
    """The amount, and whether it is a share of the first alternative's mean."""
    is_share = isinstance(precision, str) and precision.rstrip().endswith("%")
    with prefixed("precision"):
        amount = read_fraction(precision) if is_share else read_amount(precision, measure)
        if amount <= 0:
            raise InputError("must be greater than 0")
    return amount, is_share


def _excess(study: Sweep, amount: float, is_share: bool) -> float:
    """The widest margin of a difference, over the margin that was asked for."""
    base, *others = [study.figures(n, study.place, study.measure) for n in range(len(study.values))]
    margins = [_margin(row) if row else math.nan for row in others]
    if base is None or np.isnan(margins).any():
        raise InputError(f"precision: {study.measure} has no value at {shown(study.place)}")
    if is_share:
        amount *= abs(base["mean"])
    return max(margins) / amount if amount else math.inf


def _margin(row: Mapping[str, float]) -> float:
    return max(
        row["difference_high"] - row["difference"], row["difference"] - row["difference_low"]
    )
