"""A resumed run never mixes the replicas of two versions of the user's code."""

import importlib
import os
import subprocess
import sys

import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.run.ensemble.batch_runner import BatchRunner
from trm_stochastic.run.parcel.state import lasting_digest

from support import build

ROAD = trm.Scenario(duration=20, record_every=20, road=build.road(2, entry={"demand": 0.2}))
SOURCE = """
RARE, CALLS, NAMES = 1, 0, {"main", "side", "back", "spur"}

def add(sim, count):
    for _ in range(count):
        sim.entry(min(NAMES & {"main"})).add_vehicle()

def control(sim):
    add(sim, RARE if sim.random().random() < 0.3 else 0)

def counting(sim):
    global CALLS
    CALLS += 1
    add(sim, CALLS)
"""


@pytest.fixture
def own(write_module):
    write_module("own.py", SOURCE)
    return importlib.import_module("own")


@pytest.fixture
def ran(monkeypatch):
    """The replicas that have been run. Ctrl-C strikes once a `None` is among them and five more."""
    replicas, run = [], BatchRunner.run

    def noting(self, batch, *arguments):
        if None in replicas and len(replicas) > 5:
            raise KeyboardInterrupt
        replicas.extend(batch)
        return run(self, batch, *arguments)

    monkeypatch.setattr(BatchRunner, "run", noting)
    return replicas


@pytest.fixture(params=["finished", "cut off"])
def begin(request, ran, folder):
    """Store the first replicas of a run."""

    def begin(controller):
        if request.param == "finished":
            run(controller, 6, out="r.nc")
        else:
            ran[:] = [None]
            with pytest.raises(KeyboardInterrupt, match="6 of 12 replicas are kept"):
                run(controller, out="r.nc")
        ran.clear()

    return begin


def run(controller, replicas=12, **options):
    return trm.simulate(ROAD, replicas, 2, controllers=controller, workers=1, **options)


def test_with_the_same_code_only_the_first_replica_runs_again(own, begin, ran):
    begin(own.control)
    resumed = run(own.control, out="r.nc", resume=True)
    assert ran == [0, *range(6, 12)]
    assert resumed.identical(run(own.control))
    assert trm.load_result("r.nc").identical(resumed)


def test_a_change_that_spares_the_first_replica_is_refused(own, begin, folder):
    begin(own.control)
    before = {file: file.read_bytes() for file in folder.glob("r.*")}
    own.RARE = 3
    with pytest.raises(trm.InputError, match=r"r\.nc.*some of its replicas come out differently"):
        run(own.control, out="r.nc", resume=True)
    own.add = lambda sim, _: sim.entry("main").set_demand(5)
    with pytest.raises(trm.InputError, match="its first replica comes out differently"):
        run(own.control, out="r.nc", resume=True)
    assert before == {file: file.read_bytes() for file in folder.glob("r.*")}


def test_a_controller_with_a_memory_is_resumed_to_the_unbroken_result(own, begin):
    whole = run(own.counting)
    own.CALLS = 0
    begin(own.counting)
    own.CALLS = 0
    assert run(own.counting, out="r.nc", resume=True).identical(whole)


@pytest.mark.parametrize("begin", ["cut off"], indirect=True)
def test_a_controller_with_unseeded_chance_can_finish_its_run(begin, ran):
    def control(sim):
        sim.entry("main").set_demand(np.random.default_rng().uniform(1, 1000))

    begin(control)
    assert run(control, out="r.nc", resume=True).sizes["replica"] == 12
    assert 1 not in ran


@pytest.mark.slow
def test_another_process_knows_the_same_code_though_its_lines_have_moved(own, write_module):
    write_module("own.py", "# A remark.\n" + SOURCE)
    script = f"import own, {lasting_digest.__module__} as s; print(s.lasting_digest([own.control]))"
    variables = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=variables, text=True)
    assert printed.strip() == lasting_digest([own.control])
