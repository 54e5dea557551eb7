from dataclasses import replace

import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.results.studies.power_law import fitted_order

from support import approach, build, streets
from support.files import run_trm

ROAD = build.road(6, 2, 0.5, entry={"density": 0.1})
LIGHT = trm.Scenario(duration=30, record_every=1, road=ROAD, light=build.light(40, green=6, red=4))
FASTER = LIGHT.replace(roads=[ROAD.replace(free_speed=10.3)])


@pytest.fixture(scope="module")
def study():
    return trm.converge(LIGHT, [4, 8, 16, 32], 24_000, seed=1, tolerance="7 %")


@pytest.mark.slow
def test_mass_action_with_a_light_has_the_orders_of_the_theory(study):
    assert study.path_order.value == pytest.approx(0.5, abs=0.05)
    assert study.bias_order.value == pytest.approx(1, abs=0.15)
    assert study.bias_order.low < 1 < study.bias_order.high
    assert study.verdict == "converges"


def test_the_bias_is_that_of_the_master_equation_once_the_floor_is_out():
    small = LIGHT.replace(roads=[ROAD.replace(cells=3, length=30)], lights=[build.light(20, 6, 4)])
    table = trm.converge(small, [1, 2, 4], 2000, seed=1).table
    limit = trm.mean_field(small).density_mean
    for row in table.itertuples():
        exact = trm.simulate(small, method="master", scale=row.scale).density_mean
        bias = float(np.sqrt((((exact - limit) / 0.2) ** 2).mean()))
        assert (
            row.bias - 2 * (row.bias - row.bias_low)
            < bias
            < row.bias + 2 * (row.bias_high - row.bias)
        )
    assert table.floor.iloc[-1] > 2 * (table.bias_high - table.bias).iloc[-1]


def test_the_scale_that_it_names_meets_the_tolerance(study):
    scale = round(2 * study.scale_needed("path")) / 2
    gap = trm.compare(LIGHT, 2000, seed=2, scale=scale).density_gap
    assert gap.one_path == pytest.approx(0.07, rel=0.02)


@pytest.mark.slow
def test_an_ode_with_a_speed_3_percent_off_fails(folder, capsys):
    for name, scenario in (("light", LIGHT), ("faster", FASTER)):
        (folder / f"{name}.toml").write_text(trm.dumps(scenario))
    command = "converge", "light.toml", "--scales", "8,32,128", "--replicas", 1500, "--seed", 1
    wrong = run_trm(capsys, *command, "--against", "faster.toml", "--out", "study")
    assert (wrong.status, "FAILED" in wrong.out) == (3, True)
    assert {file.name for file in folder.glob("study/*")} == {"convergence.csv", "convergence.png"}
    right = run_trm(capsys, *command)
    assert (right.status, "converge to this ODE" in right.out) == (0, True)


def test_too_few_replicas_claim_no_order():
    study = trm.converge(LIGHT, [64, 128, 256], 8, seed=1, tolerance=1e-5)
    assert (study.bias_order, study.scale_needed()) == (None, None)
    assert "cannot resolve the order of the bias" in study.summary()
    assert "bias, order unresolved" in trm.plot.convergence(study).get_legend_handles_labels()[1]


def test_the_interval_of_an_order_covers_the_truth():
    scales, draws = 2.0 ** np.arange(5), np.random.default_rng(1).normal(size=(1000, 5))
    fits = [fitted_order(scales, scales**-2 * (1 + 0.1 * z), 0.1 * scales**-2, 32) for z in draws]
    assert 0.93 < np.mean([fit.low < 1 < fit.high for fit in fits if fit]) < 0.995


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scales": [1, 2, 2]}, "three different"),
        ({"tolerance": 5}, "tolerance: must lie between 0 and 1"),
        ({"against": build.busy_scenario()}, "cells and the recording times"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(trm.InputError, match=cause):
        trm.converge(LIGHT, **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning")
@pytest.mark.parametrize(
    ("scenario", "highest"),
    [
        # An empty first cell never fills again.
        (trm.Scenario(duration=900, road=build.road(5, 4, 0.25, entry="copy", exit="copy")), 4),
        (
            streets.scenario(
                streets.street("main", entry="copy", initial_density=0.01), duration=400
            ),
            2,
        ),
        # Noise takes this light over its capacity, so its road fills at every low scale.
        (approach.lit_road(1560, 81, 9, 200, 20, duration=1800), 2),
    ],
)
def test_scales_that_are_too_low_are_no_failure_of_the_ode(scenario, highest):
    study = trm.converge(scenario, np.linspace(1, highest, 3), 400, seed=1)
    assert study.is_stalled
    assert (study.verdict, study.scale_needed("path")) == ("inconclusive", None)
    assert "these scales are too low" in study.summary()


@pytest.mark.slow
def test_a_scale_beyond_those_that_were_run_meets_the_tolerance():
    # This shock wanders, so that the gap of one run falls slowly at first.
    road = build.road(
        10,
        5,
        initial_density=build.stretches([1] * 5 + [4] * 5),
        entry={"density": 0.1},
        exit={"density": 0.4},
    )
    scenario = trm.Scenario(duration=300, road=road)
    study = trm.converge(scenario, [2, 4, 8, 16], 200, seed=1, tolerance=0.02)
    assert study.path_order.high < 0.45
    gap = trm.compare(scenario, 100, seed=2, scale=round(study.scale_needed("path"))).density_gap
    assert gap.one_path == pytest.approx(0.02, rel=0.2)
    assert replace(study, tolerance=1e-4).scale_needed("path") is None
