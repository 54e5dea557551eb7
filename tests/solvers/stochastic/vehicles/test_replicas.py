"""A replica of whole vehicles depends on its seed and its index alone, wherever it runs."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.common import size_limits
from trm_stochastic.run.plans import play_plans
from trm_stochastic.run.preflight import checked_job
from trm_stochastic.solvers.job import Keep
from trm_stochastic.solvers.methods import EXACT
from trm_stochastic.solvers.stochastic import sampler, worker
from trm_stochastic.solvers.stochastic.vehicles import prepare

from support import streets

BUSY = streets.busy_network(watch=trm.Watch(name="ten", detector="count", passed=10))
OPTIONS = {"keep_counts": True, "trips": True, "measures": True}


@pytest.mark.parametrize("variation", [0, 0.32])
def test_neither_the_workers_nor_the_size_of_the_ensemble_matter(variation):
    scenario = BUSY.replace(vehicles=BUSY.vehicles.replace(headway_cv=variation))
    many = trm.simulate(scenario, 40, 1, workers=1, **OPTIONS)
    assert many.identical(trm.simulate(scenario, 40, 1, workers=3, **OPTIONS))
    few = trm.simulate(scenario, 3, 1, keep_counts=True)
    assert np.array_equal(few["count"], many["count"][:3])
    assert len(np.unique(many.first_passage)) == 40


@pytest.mark.slow
def test_processes_and_a_dask_cluster_give_the_same():
    from distributed import Client

    actuated = BUSY.replace(controllers=trm.Controller(kind="actuated", signal="J"))
    alone = trm.simulate(actuated, 12, 1, workers=1, **OPTIONS)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert trm.simulate(actuated, 12, 1, executor=pool, **OPTIONS).identical(alone)
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert trm.simulate(actuated, 12, 1, executor=client, **OPTIONS).identical(alone)


def test_a_saved_run_takes_more_replicas(folder):
    trm.simulate(BUSY, 3, 1, out="r.nc", **OPTIONS)
    resumed = trm.simulate(BUSY, 7, out="r.nc", resume=True, **OPTIONS)
    assert resumed.identical(trm.simulate(BUSY, 7, 1, **OPTIONS))
    assert trm.trips(trm.load_result("r.nc")).equals(trm.trips(resumed))


def test_short_calls_a_short_log_and_few_rows_change_nothing(monkeypatch):
    usual = trm.simulate(BUSY, 3, 1, scale=2.5, **OPTIONS)
    monkeypatch.setattr(worker, "_WORK_PER_CALL", 50)
    monkeypatch.setattr(sampler, "_LOG_LENGTH", 1)
    monkeypatch.setattr(prepare, "_SPARE_ROWS", 1)
    assert trm.simulate(BUSY, 3, 1, scale=2.5, **OPTIONS).identical(usual)


def test_too_many_vehicles_at_once_are_refused(monkeypatch):
    monkeypatch.setattr(size_limits, "VEHICLES", 1500)
    with pytest.raises(trm.InputError, match="vehicles at once is past the limit"):
        trm.simulate(streets.scenario(streets.street("a", demand=9000)), seed=1)


def test_a_copy_of_a_replica_goes_on_as_the_replica_does():
    job, network = checked_job(BUSY, EXACT, 5, Keep(counts=True))
    first, second = (worker.Worker(sampler.Sampler(job, network)) for _ in range(2))
    first.begin(range(1))
    first.select(range(1), first.sampler.prepared(play_plans(network).take_changes()))
    first.run(77.7)
    second.resume(pickle.loads(pickle.dumps(first.replica.copy())))
    for each in (first, second):
        each.run(BUSY.duration)
    assert np.array_equal(first.recorder.counts[0, -100:], second.recorder.counts[0, -100:])


def test_alternatives_with_one_seed_get_the_same_vehicles_with_the_same_turns():
    def vehicles(seed=1, **overrides):
        overrides["duration"] = "15 min"
        trips = trm.trips(trm.simulate("crossroads", 3, seed, trips=True, overrides=overrides))
        return trips.query("arrived < 500").set_index(["replica", "vehicle"])

    given = vehicles()
    other = vehicles(**{"signal.centre.phases.east-west.green": "50 s", "road.west in.lanes": 3})
    assert given.arrived.equals(other.arrived)
    assert given.route.tolist() == other.route.tolist()
    assert (given.exited != other.exited).all()
    assert given.route[:200].tolist() != vehicles(seed=2).route[:200].tolist()


@pytest.mark.parametrize("scale", [1, 4, 2.5])
def test_vehicles_arrive_at_their_given_times(scale, method):
    times = [0, 3, 3, 9.5, 70]
    road = streets.street("a", entry={"times": times})
    scenario = streets.scenario(road, duration=60, record_every=5, scale=scale)
    if method not in ("exact", "mean-field", "discrete"):
        with pytest.raises(trm.InputError, match="use the method exact or mean-field or discrete"):
            trm.simulate(scenario, method=method)
        return
    result = trm.simulate(scenario, seed=1, method=method, trips=method == "exact")
    assert result.arrived.sel(time=[0, 15, 60]).values.ravel() == pytest.approx([0, 4, 4])
    if method == "exact" and scale == 1:
        assert trm.trips(result).arrived.tolist() == times[:4]
