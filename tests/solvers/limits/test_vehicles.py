"""The limits of whole vehicles: the order of convergence, and the linear noise."""

import numpy as np
import pytest

import trm_stochastic as trm

from support import build
from support.statistics import assert_mean
from support.streets import busy_network, scenario, street, turn


@pytest.mark.slow
def test_a_one_lane_junction_converges_with_the_order_one_half():
    roads = [street("a", demand=700), street("b", 100), street("c", 100), street("d", 100, 300)]
    turns = [turn("a -> b", 0.7), turn("a -> c", 0.3, capacity=0.3), turn("d -> b")]
    phases = [trm.Phase(turns="a", green=25), trm.Phase(turns="d", green=12)]
    junction = scenario(roads, turns, phases, 180, {"clearance": 4})
    study = trm.converge(junction, [8, 16, 32, 64, 128], 64, seed=1)
    slope = np.polyfit(np.log(study.scales), np.log(study.table["path"]), 1)[0]
    assert slope == pytest.approx(-0.5, abs=0.04)
    assert study.verdict == "converges"


@pytest.mark.slow
def test_the_linear_noise_follows_gamma_clocks():
    road = build.road(4, 6, 0.3, diagram="greenshields", entry={"demand": 0.8})
    keys = {"duration": 20, "record_every": 10, "scale": 200, "light": build.light(30, 12, 3)}
    smooth = scenario(road, vehicles={"headway_cv": 0.5}, **keys)
    noise = trm.simulate(smooth, method="linear-noise").isel(time=-1)
    runs = trm.simulate(smooth, 5000, seed=1, keep_counts=True).isel(time=-1)
    density = runs["count"].values / 2000
    scaled = (density - density.mean(axis=0)) / noise.density_std.values
    assert scaled.std(axis=0) == pytest.approx(1, abs=4.5 / np.sqrt(2 * 5000))
    assert runs.exited.std() / noise.exited_std == pytest.approx(1, abs=4.5 / np.sqrt(2 * 5000))
    assert_mean(density, noise.density_mean)
    one_stage = trm.simulate(smooth.replace(vehicles={"headway_cv": 1}), method="linear-noise")
    assert (one_stage.density_std[-1] > 1.2 * noise.density_std).all()


def test_on_plain_roads_the_mean_field_is_that_of_the_plain_chain():
    road = build.road(6, 5, 0.3, diagram="triangular", capacity=1.2, entry={"demand": 1})
    plain = trm.Scenario(duration=40, road=road, light=build.light(40, 7, 5))
    whole = plain.replace(vehicles={"start_up": 0, "amber_used": 0})
    assert np.allclose(
        trm.mean_field(whole).density_mean, trm.mean_field(plain).density_mean, atol=1e-6
    )


@pytest.mark.parametrize("flux", ["godunov", "product", "capacity"])
def test_the_junction_model_leaves_a_plain_road_beside_it_as_it_is(flux):
    road = build.road(6, 5, 0.3, diagram="triangular", capacity=1.2, flux=flux, entry="copy")
    ramps = {
        "on_ramp": trm.OnRamp(name="in", road="main", from_=12, to=28, density=0.05),
        "off_ramp": trm.OffRamp(name="out", road="main", at=45, density=0.3),
    }
    plain = trm.Scenario(duration=40, road=road, **ramps)
    beside = plain.replace(vehicles={}, roads=[road, street("timed", entry={"times": [1]})])
    assert np.allclose(
        trm.mean_field(beside).density_mean[:, :6], trm.mean_field(plain).density_mean, atol=1e-6
    )


def test_discrete_steps_approach_the_mean_field():
    limit = trm.mean_field(busy_network(100))
    runs = [
        trm.simulate(busy_network(100), method="discrete", time_step=step) for step in (0.2, 0.05)
    ]
    coarse, fine = (float(abs(run.density_mean - limit.density_mean).mean()) for run in runs)
    assert fine < coarse / 2.5
    assert build.imbalance(limit) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["crossroads", "arterial", "give-way"])
def test_each_example_compares_with_its_mean_field(name):
    comparison = trm.compare(name, 200, seed=1, overrides={"duration": "10 min"})
    assert comparison.linear_noise is None
    assert comparison.density_gap.systematic < 0.04
    turned = comparison.ensemble.turned.mean("replica")
    assert np.allclose(turned, comparison.limit.turned, rtol=0.06, atol=1)


@pytest.mark.parametrize("method", ["direct", "leap", "master"])
def test_a_method_without_gamma_clocks_names_those_that_have_them(method):
    with pytest.raises(trm.InputError, match=f"{method} cannot serve; use the method exact or"):
        trm.simulate(scenario(street("a", 50, 100)), method=method)


def test_the_linear_noise_and_sbml_refuse_a_junction(folder):
    with pytest.raises(trm.InputError, match=r"use the method exact or mean-field or discrete$"):
        trm.simulate("crossroads", method="linear-noise")
    with pytest.raises(trm.InputError, match="SBML has no gamma clocks"):
        trm.export_sbml("crossroads", "model.xml")


def test_converge_leaves_a_dispersion_out_and_says_so():
    def study(**entry):
        road = build.road(3, 5, entry={"demand": 0.5, **entry})
        return trm.converge(trm.Scenario(duration=10, road=road), [1, 2, 4], 8, seed=1).table

    with pytest.warns(trm.ScenarioWarning, match="so the study leaves it out"):
        assert study(dispersion=1).equals(study())
