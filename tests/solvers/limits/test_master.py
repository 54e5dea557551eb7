import numpy as np
import pytest
from hypothesis import given, reject, settings
from scipy import stats

import trm_stochastic as trm
from trm_stochastic.common import size_limits

from support import build, small_network, small_road, strategies
from support.closed_forms import open_road, open_road_flow, ring_flow
from support.small_road import INITIAL, PLACES
from support.statistics import assert_mean


def alone(road, duration=1.0, **keys):
    return trm.Scenario(duration=duration, road=road, **keys)


@pytest.mark.parametrize(("cells", "places", "units"), [(4, 5, 8), (16, 1, 7), (60, 2, 2)])
def test_a_ring_is_hypergeometric(cells, places, units):
    room = cells * places
    law = trm.stationary(alone(build.road(cells, places, units / room, ring=True)))
    exact = stats.hypergeom(room, units, places)
    assert np.allclose(law.count_probability, exact.pmf(law.units), rtol=0, atol=1e-9)
    assert np.allclose((10 * law.density_std) ** 2, exact.var(), rtol=0, atol=1e-9)
    assert np.allclose(100 * law.covariance[0, 1:], -exact.var() / (cells - 1), rtol=0, atol=1e-9)
    assert np.allclose(law.flow, ring_flow(cells, places, units), rtol=0, atol=1e-9)


@pytest.mark.parametrize(("cells", "alpha", "beta"), [(8, 0.8, 0.35), (5, 1, 1), (13, 1, 1)])
def test_an_open_road_has_the_flow_of_the_exclusion_process(cells, alpha, beta):
    truth = (cells + 2) / (2 * (2 * cells + 1)) if alpha == 1 else open_road_flow(8, alpha, beta)
    law = trm.stationary(alone(open_road(cells, alpha, beta), detector=build.detector(20)))
    assert np.allclose([*law.flow, *law.detector_flow], truth, rtol=0, atol=1e-9)


def test_the_law_over_time_ends_in_the_stationary_one():
    scenario = alone(open_road(8, 0.8, 0.35), 800, record_every=400, detector=build.detector(20))
    passed = trm.simulate(scenario, method="master").passed.values[:, 0]
    assert np.diff(passed)[-1] / 400 == pytest.approx(open_road_flow(8, 0.8, 0.35), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "flux"), small_road.CASES[::2])
@pytest.mark.parametrize(
    "setting", [small_road.with_held_densities, small_road.with_a_waiting_cell]
)
def test_a_small_road_agrees_with_the_reference(setting, shape, flux):
    scenario, model, counted = setting(shape, flux, 2.5)
    result, spare = trm.simulate(scenario, method="master"), len(model.lengths) - 3
    tops, first = [PLACES] * 3 + [36] * spare, INITIAL + [0] * spare
    mean, square, fired = model.master(tops, first, result.time.values, 2.5)
    assert np.allclose(25 * result.density_mean, mean[:, :3], atol=1e-8)
    assert np.allclose((25 * result.density_std) ** 2, (square - mean**2)[:, :3], atol=1e-8)
    for name, moves in counted.items():
        assert np.allclose(2.5 * result[name].squeeze(), fired[:, moves].sum(axis=1), atol=1e-8)
    assert result.lost_probability.max() < 1e-10


@pytest.mark.parametrize("case", small_network.CASES[::2])
def test_a_junction_agrees_with_the_reference(case):
    model, places, counts = small_network.model_for(*case)
    result = trm.simulate(small_network.scenario_for(*case), method="master")
    mean, _, fired = model.master(places, counts, result.time.values)
    assert np.allclose(result.density_mean * result.cell_length, mean, atol=1e-8)
    assert np.allclose(result.turned_mean, fired[:, 5:], atol=1e-8)


def test_the_mean_over_a_cycle_is_that_of_a_long_run():
    road, light = build.road(3, 2, entry={"demand": 0.1}), build.light(20, 3, 2, offset=1)
    scenario = alone(road, 1000, record_every=500, light=light)
    law, run = trm.stationary(scenario), trm.simulate(scenario, method="master")
    assert (law.period, law.light_flow.item()) == (5, pytest.approx(0.1, abs=1e-9))
    late = trm.simulate(scenario.replace(duration=305, record_every=0.05), method="master")
    cycle = late.density_mean.sel(time=slice(300, None)).integrate("time") / 5
    assert np.allclose(cycle, law.density_mean, atol=1e-5)
    assert run.served.diff("time")[-1] == pytest.approx(50)


def test_a_binomial_ring_keeps_the_weight_of_each_total():
    law = trm.stationary(alone(build.road(3, 4, 0.3, ring=True, initial="binomial")))
    assert np.allclose(law.count_probability, stats.binom.pmf(range(5), 4, 0.3), atol=1e-9)


def test_too_many_states_are_counted_and_refused():
    with pytest.raises(trm.InputError, match="60,466,176 states is past the limit of 1,000,000"):
        trm.simulate(alone(build.road(10, 5, entry={"density": 0.1})), method="master")
    with pytest.raises(trm.InputError, match="over 1,000,000,000,000 states"):
        trm.check(trm.load("traffic-light"), method="master")


def test_a_queue_that_outgrows_the_limit_reports_what_is_lost(monkeypatch):
    monkeypatch.setattr(size_limits, "STATES", 40)
    scenario = alone(build.road(1, 1, 1.0, entry={"demand": 1}, exit="closed"), 12)
    with pytest.warns(trm.ScenarioWarning, match="cut off at 16 units.*probability of 0.1"):
        result = trm.simulate(scenario, method="master")
    assert np.allclose(result.lost_probability, stats.poisson.sf(16, result.time), atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entry", "cause"), [(5, "keeps growing"), ([(0, 0.1), (5, 0.2)], "constant or repeat")]
)
def test_a_scenario_without_a_stationary_law_is_refused(entry, cause):
    with pytest.raises(trm.InputError, match=cause):
        trm.stationary(alone(build.road(1, 2, entry={"demand": entry}), 10))


def test_bunched_arrivals_agree_with_the_sampler():
    scenario = alone(build.road(2, 2, entry={"demand": 0.3, "dispersion": 2.5}), 10, record_every=5)
    law, runs = trm.simulate(scenario, method="master"), trm.simulate(scenario, 300_000, 1)
    assert law.arrived[-1] == pytest.approx(3)
    assert_mean(runs.waiting, law.waiting.values)


@pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning")
@settings(max_examples=25)
@given(scenario=strategies.scenarios())
def test_it_conserves_vehicles_and_probability(monkeypatch, scenario):
    monkeypatch.setattr(size_limits, "STATES", 5000)
    try:
        result = trm.simulate(scenario, method="master")
    except trm.InputError:
        reject()
    if result.lost_probability[-1] < 1e-9:
        assert build.imbalance(result) < 1e-6
        assert np.allclose(result.count_probability.sum("units"), 1)
