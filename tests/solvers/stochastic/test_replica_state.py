import pickle

import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.run.plans import play_plans
from trm_stochastic.run.preflight import checked_job
from trm_stochastic.solvers.job import Keep
from trm_stochastic.solvers.methods import METHODS, Ability
from trm_stochastic.solvers.stochastic.sampler import Sampler
from trm_stochastic.solvers.stochastic.worker import Worker

from support import build

WATCHES = [trm.Watch(name=f"{count} pass", detector="count", passed=count) for count in (3, 20)]
SCENARIO = build.busy_scenario(scale=3, record_every=10, watches=WATCHES)
INDEX, SEED = 2, 5


def started(method, until):
    """A worker whose replica has run for a while."""
    keep = Keep(counts=True, trips=METHODS[method].can(Ability.SINGLE_MOVES))
    job, network = checked_job(SCENARIO, METHODS[method], SEED, keep)
    worker = Worker(Sampler(job, network))
    worker.begin(range(INDEX + 1))
    changes = worker.sampler.prepared(play_plans(network).take_changes())
    worker.select(range(INDEX, INDEX + 1), changes)
    worker.run(until)
    return worker


def finished(worker):
    """The counts at the last three records, the times of the watches, and any trips."""
    worker.run(SCENARIO.duration)
    trips = worker.trips()[-1].rows.tobytes() if worker.sampler.legs else None
    recorder = worker.recorder
    return recorder.counts[-1, -3:].tolist(), recorder.first_passage[-1].tolist(), trips


@pytest.mark.parametrize("method", build.SAMPLERS)
@pytest.mark.parametrize(
    "travel", [lambda state: state, lambda state: pickle.loads(pickle.dumps(state))]
)
def test_a_copy_goes_on_as_the_replica_does(method, travel):
    worker = started(method, until=17.3)
    saved = travel(worker.replica.copy())
    assert saved.time == 17.3
    original = finished(worker)
    ensemble = trm.simulate(SCENARIO, INDEX + 1, SEED, method=method, keep_counts=True)
    assert original[0] == ensemble["count"][INDEX, -3:].values.tolist()
    assert original[1] == ensemble.first_passage[INDEX].values.tolist()
    assert original[1][0] < 17.3 < original[1][1]

    elsewhere = Worker(
        Sampler(*pickle.loads(pickle.dumps((worker.sampler.job, worker.sampler.network))))
    )
    for each in (worker, elsewhere, elsewhere):
        each.resume(saved)
        assert finished(each) == original


def test_a_copy_shares_the_tables_and_holds_only_the_tickets_in_use():
    state = started("exact", until=17.3).replica
    copy = state.copy()
    assert copy.chain.table is state.chain.table
    assert len(copy.chain.ticket_holder) == state.chain.state[0]["tickets"]
    assert not np.shares_memory(copy.chain.units, state.chain.units)
