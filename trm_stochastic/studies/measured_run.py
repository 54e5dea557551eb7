"""The measures of one scenario, replica by replica."""

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.network import Network
from trm_stochastic.network.places import places_of
from trm_stochastic.results.measures import MEASURES
from trm_stochastic.run.ensemble.batch_runner import BatchRunner
from trm_stochastic.run.ensemble.dispatch import run_ensemble
from trm_stochastic.run.ensemble.resources import Resources
from trm_stochastic.run.solve import solve
from trm_stochastic.solvers.job import Job
from trm_stochastic.solvers.methods import Ability
from trm_stochastic.solvers.stochastic.batch import Totals


class MeasuredRun:
    """The replicas of one alternative, to which more can be added."""

    def __init__(self, job: Job, network: Network) -> None:
        self._job = job
        self._network = network
        self._totals = Totals(0)

    def values(self, replicas: int, resources: Resources) -> dict[str, Floats]:
        """Run up to this many replicas, and return each place's values by replica and measure."""
        if self._job.method.can(Ability.REPLICAS):
            self._totals.extend(replicas)
            run_ensemble(BatchRunner(self._job, self._network), self._totals, resources)
            rows = self._totals.rows["measures"]
        else:
            result, _ = solve(self._job, self._network)
            rows = np.stack([result[name].values for name in MEASURES], axis=-1)[None]
        return {place.name: rows[:, n] for n, place in enumerate(places_of(self._network))}
