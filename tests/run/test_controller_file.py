"""The file of --controller runs as it would under `python FILE`."""

import os
import subprocess
import sys

import pytest

import trm_stochastic as trm

from support import build
from support.files import run_trm


def trm_process(*arguments, **variables):
    command = [sys.executable, "-m", "trm_stochastic", *arguments]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


@pytest.fixture
def write(folder):
    def write(path, text):
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_text(text)

    road = build.road(2, entry={"demand": 0})
    write("a.toml", trm.dumps(trm.Scenario(duration=9, road=road)))
    return write


@pytest.mark.slow
def test_it_imports_dask_and_the_modules_beside_it(write):
    pytest.importorskip("dask")
    write("rules/early.py", "CARS = 2")
    write("rules/late.py", "MORE = 3")
    write(
        "rules/own.py",
        "import dask, early\n"
        "def control(sim):\n"
        "    import late\n"
        "    for _ in range(early.CARS + late.MORE):\n"
        "        sim.entry('main').add_vehicle()\n",
    )
    done = trm_process("run", "a.toml", "--controller", "rules/own.py:control", "--out", "r.nc")
    assert done.returncode == 0, done.stderr
    assert trm.load_result("r.nc").arrived.max() == 5


def test_two_files_cannot_share_the_name_of_a_module_beside_them(write, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    options = []
    for name in ("north", "south"):
        write(f"{name}/green_times.py", f"NAME = {name!r}")
        write(f"{name}/own.py", "import green_times\ndef control(sim): ...")
        options += ["--controller", f"{name}/own.py:control"]
    outcome = run_trm(capsys, "run", "a.toml", *options)
    del sys.modules["green_times"]
    assert outcome.status == 2
    assert "both have a module green_times" in outcome.err


@pytest.mark.slow
def test_without_the_compiler_a_run_says_what_it_needs(write):
    done = trm_process("run", "a.toml", NUMBA_DISABLE_JIT="1")
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("error: NUMBA_DISABLE_JIT")
