import numba
import numpy as np
import pytest
from hypothesis import given, settings

import trm_stochastic as trm
from trm_stochastic.run.preflight import checked_job
from trm_stochastic.solvers.job import Keep
from trm_stochastic.solvers.methods import EXACT
from trm_stochastic.solvers.stochastic import runner
from trm_stochastic.solvers.stochastic.sampler import Sampler
from trm_stochastic.solvers.stochastic.worker import Worker

from support import build, strategies
from support.build import SAMPLERS

pytestmark = pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning")


@pytest.mark.parametrize("sampler", SAMPLERS)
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


@pytest.mark.slow
@settings(max_examples=30)
@given(scenario=strategies.networks())
def test_networks_conserve_vehicles_and_respect_capacity(method, scenario):
    result = trm.simulate(scenario, 3, seed=1, method=method)
    is_sampled = "replica" in result.dims
    # A sampler rounds the room in a cell to whole places.
    room = (
        result.places / (scenario.scale * result.cell_length) if is_sampled else result.jam_density
    )
    for name in {"density_mean", "density_path"} & result.keys():
        assert ((result[name] >= 0) & (result[name] <= room * (1 + 1e-12))).all()
    assert build.imbalance(result) < 1e-5

    if method == "linear-noise":
        return  # where so few units take the corrected mean past a bound, it is cut off there
    # A road between junctions changes only by its turns, unless it has ramps.
    vehicles = (result.density_mean * result.cell_length).values
    between = {*result.turn_from.values} & {*result.turn_to.values}
    for road in between - {ramp.road for ramp in (*scenario.on_ramps, *scenario.off_ramps)}:
        held = vehicles[:, result.road == road].sum(axis=1)
        sign = (result.turn_to.values == road).astype(int) - (result.turn_from.values == road)
        assert np.allclose(held - held[0], result.turned_mean.values @ sign, atol=1e-5)


@settings(max_examples=20)
@given(scenario=strategies.networks())
def test_a_network_survives_being_written_out(scenario):
    again = trm.loads(trm.dumps(scenario))
    assert trm.simulate(again, seed=1).equals(trm.simulate(scenario, seed=1))


@given(scenario=strategies.scenarios())
def test_a_scenario_survives_being_written_out(scenario):
    again = trm.loads(trm.dumps(scenario))
    assert trm.simulate(again, seed=1).equals(trm.simulate(scenario, seed=1))


@pytest.mark.slow
@pytest.mark.parametrize("sampler", SAMPLERS)
@given(scenario=strategies.scenarios())
def test_looking_never_changes_the_path(sampler, scenario):
    simulation = trm.Simulation(scenario, seed=3, method=sampler)
    for time in np.linspace(0.01, strategies.DURATION, 23):
        simulation.env.run(until=time)
        simulation.counts()
    assert simulation.result().equals(trm.simulate(scenario, seed=3, method=sampler))


@settings(max_examples=30)
@given(scenario=strategies.scenarios() | strategies.networks())
def test_tracking_keeps_the_path_and_accounts_for_every_unit(scenario):
    plain = trm.simulate(scenario, 2, seed=1)
    tracked = trm.simulate(scenario, 2, seed=1, trips=True, measures=True)
    assert all(tracked[name].equals(plain[name]) for name in plain.data_vars)
    for replica, trips in trm.trips(tracked).groupby("replica"):
        times, totals = plain.time.values[:, None], plain.isel(replica=replica) * scenario.scale
        assert np.allclose((trips.arrived.values <= times).sum(axis=1), totals.arrived)
        assert np.allclose((trips.exited.values <= times).sum(axis=1), totals.exited)
        waits = (trips.arrived.values <= times) & ~(trips.entered.values <= times)
        assert np.allclose(waits.sum(axis=1), totals.waiting)


@settings(max_examples=20)
@given(scenario=strategies.scenarios() | strategies.networks())
def test_the_kernel_always_gets_the_types_that_it_was_compiled_for(scenario):
    for keep in (Keep(), Keep(counts=True, trips=True, measures=True)):
        worker = Worker(Sampler(*checked_job(scenario, EXACT, 1, keep)))
        worker.begin(range(2))
        assert {types[0] for types in runner.run.overloads} == {numba.typeof(worker.kernel_args)}
