"""A cluster that cannot do the job says so."""

import socket
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor

import pytest

import trm_stochastic as trm
from trm_stochastic.run.ensemble import cluster, pools

from support import build

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ResourceWarning")]

BUSY = build.busy_scenario()


@pytest.fixture
def local(monkeypatch):
    """A cluster in this process, with no workers yet."""
    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_CHECKS", 0)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp", **options) as local:
        yield local


def after_first_check(monkeypatch, action):
    check = pools.Remote.check

    def acting(self):
        monkeypatch.setattr(pools.Remote, "check", check)
        action()

    monkeypatch.setattr(pools.Remote, "check", acting)


def test_without_workers_a_run_waits_a_while_and_then_gives_up(local, monkeypatch):
    with (
        dask.config.set({cluster._LONGER_WAIT: "0.2s"}),
        pytest.warns(trm.ScenarioWarning, match="no workers yet"),
        pytest.raises(trm.InputError, match=r"scheduler: .*has had no workers for 0\.2 s"),
    ):
        trm.simulate(BUSY, 3, 1, scheduler=local.scheduler_address)
    after_first_check(monkeypatch, lambda: local.scale(1))
    with pytest.warns(trm.ScenarioWarning, match="no workers yet"):
        late = trm.simulate(BUSY, 3, 1, scheduler=local.scheduler_address)
    assert late.identical(trm.simulate(BUSY, 3, 1))


def test_a_scheduler_that_stops_ends_the_run_with_one_message(local, monkeypatch):
    after_first_check(monkeypatch, local.close)
    with (
        pytest.warns(trm.ScenarioWarning, match="no workers yet"),
        pytest.raises(trm.InputError, match=r'^scheduler: "tcp:.*": it has stopped'),
    ):
        trm.converge(BUSY, [1, 2, 4], 8, 1, scheduler=local.scheduler_address)


def test_a_port_at_which_something_else_listens_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(trm.InputError, match="no Dask scheduler answers there"):
            trm.simulate(BUSY, scheduler=address)


def test_an_executor_that_is_broken_or_shut_down_is_named():
    class Broken:
        def submit(self, *_):
            future = Future()
            future.set_exception(BrokenExecutor())
            return future

    with pytest.raises(trm.InputError, match="executor: a worker has died"):
        trm.simulate(BUSY, executor=Broken())
    closed = ThreadPoolExecutor(1)
    closed.shutdown()
    with pytest.raises(trm.InputError, match=r"executor: .*after shutdown"):
        trm.simulate(BUSY, executor=closed)
