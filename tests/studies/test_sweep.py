import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trm_stochastic as trm

from support import approach, build
from support.files import CROSSING, run_trm

BUSY = build.busy_scenario(200)
GREENS = {"light.light.green": [7, 12]}


def test_alternatives_see_the_same_arrivals(plain_sampler):
    extra = trm.OnRamp(name="early", road="main", at=0, demand=0)
    other = BUSY.replace(lights=[build.light(30, 3, 9)], on_ramps=[extra, *BUSY.on_ramps])
    one, two = (trm.simulate(each, 5, 1, method=plain_sampler) for each in (BUSY, other))
    assert one.arrived.equals(two.arrived)
    assert not one.exited.equals(two.exited)


def test_differences_are_paired_and_pairing_saves_variance():
    study = trm.sweep(BUSY, GREENS, 200, seed=1)
    longer = BUSY.replace(lights=[BUSY.lights[0].replace(green=12)])
    base, other = (
        trm.simulate(each, 200, 1, measures=True).delay_mean[:, -1] for each in (BUSY, longer)
    )
    row = study.table.query("place == 'whole network' and measure == 'delay_mean'").iloc[1]
    interval = stats.ttest_rel(other, base).confidence_interval()
    assert (row.difference_low, row.difference_high) == pytest.approx(interval)
    assert (row["mean"], row["light.light.green"]) == (pytest.approx(other.mean()), 12)
    assert row.variance_saved > 0.3


def test_replicas_are_added_until_the_precision_is_met():
    study = trm.sweep(BUSY, GREENS, 10, seed=1, precision="1 s")
    row = study.figures(1, study.place, study.measure)
    assert 0.5 < row["difference_high"] - row["difference"] <= 1
    assert study.table.equals(trm.sweep(BUSY, GREENS, study.replicas, seed=1).table)
    with pytest.warns(trm.ScenarioWarning, match="raise max_replicas"):
        assert trm.sweep(BUSY, GREENS, 10, 1, precision="0.1 %", max_replicas=25).replicas == 25


def test_the_command_sweeps_a_grid_over_files(folder, capsys):
    for name in ("=a", "b$x$"):
        (folder / f"{name}.toml").write_text(CROSSING)
    keys = "light.crossing.green+light.crossing.red"
    outcome = run_trm(
        capsys, "sweep", "=a.toml", "b$x$.toml", "--vary", f"{keys}=10 s,20 s,40 s", "--out", "s"
    )
    table = pd.read_csv("s/sweep.csv").query("place == 'whole network' and measure == 'delay_mean'")
    assert (outcome.status, outcome.err) == (0, "")
    assert table.scenario.tolist() == ["'=a"] * 3 + ["b$x$"] * 3
    assert np.array_equal(table["mean"][:3], table["mean"][3:])
    assert table["mean"][:3].is_monotonic_increasing
    assert (folder / "s/sweep.png").exists()


def test_the_mean_field_can_be_swept():
    study = trm.sweep(BUSY, GREENS, method="mean-field")
    assert study.figures(1, "light", "throughput")["difference"] > 0
    assert "The mean field" in study.summary()
    assert trm.plot.sweep(study, "queue_mean", "light").has_data()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "two alternatives or more"),
        ({"vary": {"light.light.gren": [1, 2]}}, 'did you mean "green"'),
        ({"vary": {"light.light.green": [7, "7 s"]}}, "changes nothing"),
        ({"vary": {"scale": range(1, 2000)}}, "alternatives is past the limit"),
        ({"vary": GREENS, "place": "lite"}, 'did you mean "light"'),
        ({"vary": GREENS, "measure": "queue_p95"}, "belongs to an approach"),
        ({"vary": GREENS, "precision": "2"}, "precision: 2 has no unit"),
    ],
)
def test_a_bad_sweep_is_refused(options, cause):
    with pytest.raises(trm.InputError, match=cause):
        trm.sweep(BUSY, **options)


@pytest.mark.slow
@pytest.mark.parametrize("duration", [720, 770])
def test_the_offset_of_a_lone_light_makes_no_clear_change(duration):
    scenario = approach.lit_road(600, 40, 40, warm_up=160, duration=duration, vehicles={})
    study = trm.sweep(scenario, {"light.light.offset": [0, 20, 40, 60]}, 600, seed=1)
    for number in (1, 2, 3):
        row = study.figures(number, "light", "delay_mean")
        assert abs(row["difference"]) < 2 * (row["difference_high"] - row["difference"])
    assert "where in a cycle the runs end" in study.summary()


def test_a_starved_approach_is_ranked_worst():
    scenario = approach.lit_road(500, 40, 40, vehicles={})
    study = trm.sweep(
        scenario, {"light.light.green": [40, 0]}, 4, 1, measure="delay_p95", place="light"
    )
    assert study.figures(1, "light", "delay_p95")["difference_low"] > 1200
    assert "Many vehicles are unfinished" in study.summary()


@pytest.mark.slow
def test_a_precision_is_not_met_just_because_nothing_has_happened_yet():
    scenario = approach.lit_road(300, 40, 20, duration=120, vehicles={})
    options = {"measure": "spillback", "place": "light", "precision": 0.01}
    study = trm.sweep(scenario, {"light.light.red": [20, 25]}, seed=1, **options)
    row = study.figures(1, "light", "spillback")
    assert row["difference_low"] < 0 == row["difference"] < row["difference_high"] <= 0.01
    # An event with a chance of 1 % has this chance of never showing.
    assert 0.99**study.replicas < 0.025


def test_the_back_of_the_queue_needs_no_place():
    greens = {"signal.centre.phases.east-west.green": ["24 s", "34 s"]}
    study = trm.sweep("intersection", greens, 2, seed=1, measure="back_of_queue_p95")
    assert study.figures(1, "centre: west in", "back_of_queue_p95")["mean"] > 0
