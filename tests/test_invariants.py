import numpy as np
import pytest
from hypothesis import given

import trm_stochastic as trm

from support import build, strategies

pytestmark = pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning")


@given(scenario=strategies.scenarios())
def test_samplers_conserve_vehicles_and_respect_capacity(sampler, scenario):
    result = trm.simulate(scenario, 5, seed=1, method=sampler, keep_counts=True)
    counts = result["count"]
    assert ((counts >= 0) & (counts <= result.places)).all()
    assert build.imbalance(result) < 1e-9
    assert np.allclose(counts.sum("cell") / scenario.scale, result.on_road)
    assert (result.waiting >= 0).all()
    for name in ("arrived", "exited", "passed", "served"):
        assert (result[name].diff("time") >= 0).all()


@given(scenario=strategies.scenarios())
def test_the_mean_field_conserves_vehicles_and_respects_capacity(scenario):
    result = trm.mean_field(scenario)
    assert ((result.density_mean >= 0) & (result.density_mean <= result.jam_density)).all()
    assert build.imbalance(result) < 1e-5


@given(scenario=strategies.scenarios())
def test_a_scenario_survives_being_written_out(scenario):
    again = trm.loads(trm.dumps(scenario))
    assert trm.simulate(again, seed=1).equals(trm.simulate(scenario, seed=1))


@given(scenario=strategies.scenarios())
def test_looking_never_changes_the_path(sampler, scenario):
    simulation = trm.Simulation(scenario, seed=3, method=sampler)
    for time in np.linspace(0.01, strategies.DURATION, 23):
        simulation.env.run(until=time)
        simulation.counts()
    assert simulation.result().equals(trm.simulate(scenario, seed=3, method=sampler))
