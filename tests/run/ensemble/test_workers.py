import multiprocessing
import os
import socket
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import trm_stochastic as trm
from trm_stochastic.run.ensemble import dispatch
from trm_stochastic.solvers.stochastic import batch

from support import build
from support.files import run_trm

ACTUATED = build.busy_scenario(controllers=[trm.Controller(kind="actuated", light="light")])
OPTIONS = {"keep_counts": True, "trips": True, "measures": True}


@pytest.mark.slow
def test_any_executor_gives_the_result_of_one_thread():
    alone = trm.simulate(ACTUATED, 30, 1, workers=1, **OPTIONS)
    spawned = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    for executor in (ThreadPoolExecutor(3), spawned):
        with executor:
            assert trm.simulate(ACTUATED, 30, 1, executor=executor, **OPTIONS).identical(alone)


@pytest.mark.usefixtures("eager_processes")
def test_feedback_moves_to_processes_with_the_same_result(folder):
    def own(sim):
        (folder / str(os.getpid())).touch()
        yield sim.detector("count").count_reaches(5)
        sim.ramp("in").close()

    shared = trm.simulate(ACTUATED, 40, 1, controllers=own, workers=2, **OPTIONS)
    assert len(list(folder.iterdir())) >= 2
    assert shared.identical(trm.simulate(ACTUATED, 40, 1, controllers=own, workers=1, **OPTIONS))


@pytest.mark.usefixtures("eager_processes")
def test_a_controller_that_keeps_notes_stays_in_this_process():
    notes = []
    trm.simulate(ACTUATED, 40, 1, controllers=lambda sim: notes.append(sim.seed), workers=2)
    assert len(notes) == 40


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_gives_the_result_of_one_thread_also_when_a_worker_is_killed(
    folder, capsys, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    scenario = build.busy_scenario(scale=40)
    (folder / "a.toml").write_text(trm.dumps(scenario))
    alone, add, killed = (
        trm.simulate(scenario, 300, 1, workers=1, measures=True),
        batch.Totals.add,
        [],
    )
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:

        def add_and_kill(totals, finished):
            add(totals, finished)
            if totals.finished >= 40 and not killed:
                killed.append(totals.finished)
                cluster.workers[0].process.process.kill()

        monkeypatch.setattr(dispatch, "_MOVES_IN_A_BATCH", 10**5)
        monkeypatch.setattr(batch.Totals, "add", add_and_kill)
        options = "--replicas", 300, "--seed", 1, "--scheduler", cluster.scheduler_address
        assert run_trm(capsys, "run", "a.toml", "--out", "r.nc", *options).status == 0
        vary = {"light.light.red": [5, 6]}
        remote = trm.sweep(scenario, vary, 4, 1, executor=cluster.scheduler_address)
    assert killed[0] < 100
    assert trm.load_result("r.nc").identical(alone)
    assert remote.table.equals(trm.sweep(scenario, vary, 4, 1).table)


def test_what_is_no_executor_is_refused():
    with pytest.raises(trm.InputError, match=r"not a concurrent\.futures\.Executor"):
        trm.simulate(ACTUATED, executor=4)


def test_an_address_without_a_scheduler_is_refused_at_once():
    pytest.importorskip("distributed")
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        with pytest.raises(trm.InputError, match="no Dask scheduler answers there"):
            trm.simulate(ACTUATED, executor=f"tcp://127.0.0.1:{taken.getsockname()[1]}")
    with pytest.raises(trm.InputError, match=r'scheduler: "a:b:c": invalid address'):
        trm.simulate(ACTUATED, executor="a:b:c")
