"""Run one scenario under many signal plans, without building it anew for each."""

from collections.abc import Hashable
from dataclasses import replace

from trm_stochastic.network.build import build_network
from trm_stochastic.network.cycles import kept_cycles
from trm_stochastic.network.gates import Gates
from trm_stochastic.network.layout import Layout
from trm_stochastic.run.ensemble.batch_runner import BatchRunner
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.solvers.job import Job
from trm_stochastic.solvers.measuring.survey import SurveyPlan
from trm_stochastic.solvers.stochastic.sampler import Sampler, survey_plan_of

_MOST_SURVEY_PLANS = 32


class Retimer:
    """Of a job that takes measures."""

    def __init__(self, job: Job) -> None:
        self._job, self._layout = job, Layout(job.scenario)
        self._sampler = Sampler(job, build_network(job.scenario))
        self._survey_plans: dict[Hashable, SurveyPlan] = {}

    def runner(self, scenario: Scenario, seed: int) -> BatchRunner:
        """The scenario may differ from the job's in its greens and offsets alone."""
        job, gates = replace(self._job, scenario=scenario, seed=seed), Gates(scenario, self._layout)
        network = replace(
            self._sampler.network, scenario=scenario, controls=gates.controls, lamps=gates.lamps
        )
        # The measures know the cycles, and nothing else of a plan.
        cycles = kept_cycles(network).tobytes()
        survey_plan = self._survey_plans.get(cycles) or survey_plan_of(
            network, job.method, job.keep
        )
        if len(self._survey_plans) >= _MOST_SURVEY_PLANS:
            self._survey_plans.clear()
        self._survey_plans[cycles] = survey_plan
        return BatchRunner(job, network, self._sampler.retimed(job, network, survey_plan))
