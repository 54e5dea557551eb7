import json
import re
import subprocess
import sys

import pytest

import trm_stochastic as trm
from trm_stochastic.scenario import examples

from support.files import CROSSING, run_trm


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "trm_stochastic", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "compare" in done.stdout
    assert "typer" in done.stderr
    assert not re.findall(r"\| +(numpy|numba|scipy|xarray|matplotlib|pydantic)$", done.stderr, re.M)


@pytest.mark.parametrize("name", examples.names())
def test_each_example_prints_as_a_file_that_runs_without_warnings(folder, capsys, name):
    assert name in run_trm(capsys, "examples").out
    (folder / "mine.toml").write_text(run_trm(capsys, "examples", name).out, encoding="utf-8")
    assert trm.load("mine.toml") == trm.load(name)
    assert not trm.check(trm.load(name)).warnings
    outcome = run_trm(capsys, "run", "mine.toml")
    assert (outcome.status, outcome.err) == (0, "")


def test_check_describes_a_scenario(folder, capsys):
    (folder / "a.toml").write_text(CROSSING)
    found = json.loads(run_trm(capsys, "check", "a.toml", "--json").out)
    assert (found["roads"], found["cells"], found["lane_km"]) == (1, 25, 2)
    assert [text.partition(":")[0] for text in found["warnings"]] == ["light.crossing"]
    assert (
        "warning: road.main: a cell has room"
        in run_trm(capsys, "check", "a.toml", "--scale", 0.3).out
    )


def test_run_prints_and_stores_a_fresh_seed_and_takes_every_option(folder, capsys):
    (folder / "a.toml").write_text(CROSSING)
    options = [
        "--replicas",
        "3",
        "--scale",
        "2",
        "--workers",
        "1",
        "--keep-counts",
        "--method",
        "direct",
    ]
    outcome = run_trm(capsys, "run", "a.toml", "--out", "r.nc", "--set", "duration=30 s", *options)
    saved = trm.load_result("r.nc")
    assert f"seed {saved.seed}," in outcome.out
    scenario = trm.loads(CROSSING).replace(duration=30, scale=2)
    assert saved.equals(
        trm.simulate(scenario, 3, int(saved.seed), method="direct", keep_counts=True, measures=True)
    )


def test_a_warning_is_one_line_on_standard_error(folder, capsys):
    outcome = run_trm(capsys, "run", "ring", "--scale", 0.3)
    assert outcome.status == 0
    assert re.fullmatch(r"warning: road\.ring: .*storage.*\n", outcome.err)


@pytest.mark.slow
def test_compare_writes_the_report_and_states_its_findings(folder, capsys):
    outcome = run_trm(
        capsys, "compare", "traffic-light", "--out", "out", "--replicas", 8, "--seed", 1
    )
    assert outcome.status == 0
    assert 'light "crossing"' in outcome.out
    assert "Monte Carlo error" in (folder / "out/report.html").read_text(encoding="utf-8")
    assert trm.load_result("out/result.nc").density_mean.shape == (301, 1000)
    assert len(list(folder.glob("out/*.png"))) == 4
