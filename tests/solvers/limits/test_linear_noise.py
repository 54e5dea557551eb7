import numpy as np
import pytest

import trm_stochastic as trm

from support import build, small_network
from support.statistics import SIGMAS


def noise(scenario, **options):
    return trm.simulate(scenario, method="linear-noise", **options)


def root_mean_square(values):
    return float(np.sqrt(np.mean(np.square(values))))


def with_a_light(scale):
    road = build.road(6, 4, 0.25, entry={"density": 0.12})
    light, count = build.light(40, green=9, red=6), build.detector(40)
    return trm.Scenario(
        duration=24, record_every=3, scale=scale, road=road, light=light, detector=count
    )


def test_independent_vehicles_have_their_binomial_spread():
    result = noise(trm.Scenario(duration=4, scale=3, road=build.road(1, 50, 1.0)))
    stays = np.exp(-result.time.values)
    for name in ("on_road_std", "exited_std"):
        assert np.allclose(result[name], np.sqrt(150 * stays * (1 - stays)) / 3, rtol=0.005)
    assert abs(result.density_correction).max() < 1e-6


def test_a_ring_has_the_hypergeometric_covariance_and_the_flow_that_goes_with_it():
    road = build.road(6, 50, 0.3, ring=True)
    scenario = trm.Scenario(duration=80, record_every=40, road=road, detector=build.detector(0))
    result = noise(scenario, keep_covariance=True)
    assert np.allclose(100 * result.covariance[-1], 50 * 0.21 * (np.eye(6) - 1 / 6), atol=1e-5)
    assert result.passed.diff("time")[-1] / 40 == pytest.approx(50 * 0.21 * (1 + 1 / 300))
    assert result.on_road_std.max() < 1e-5


@pytest.mark.slow
def test_at_scale_100_the_spread_is_that_of_a_large_ensemble():
    runs, result = trm.simulate(with_a_light(100), 12_000, seed=1), noise(with_a_light(100))
    for seen, predicted in (
        (runs.density_std, result.density_std),
        (runs.passed.std("replica"), result.passed_std),
        (runs.on_road.std("replica"), result.on_road_std),
    ):
        ratio = (predicted / seen)[1:]
        assert abs(ratio - 1).max() < SIGMAS / np.sqrt(2 * 12_000) < 0.03
        assert abs(ratio.mean() - 1) < 0.01


def test_at_scale_10_the_correction_removes_most_of_the_exact_bias():
    road = build.road(3, 2, 0.35, entry={"density": 0.08})
    scenario = trm.Scenario(
        duration=12, record_every=1, scale=10, road=road, light=build.light(20, 3, 2)
    )
    exact, limit, result = (
        trm.simulate(scenario, method="master"),
        trm.mean_field(scenario),
        noise(scenario),
    )
    for name in ("density_mean", "served"):
        bias = root_mean_square(exact[name] - limit[name])
        assert root_mean_square(exact[name] - result[name]) < 0.1 * bias
    assert np.allclose(result.density_mean - result.density_correction, limit.density_mean)


def test_the_correction_covers_the_rounding_of_places_and_first_counts():
    road = build.road(3, 2.03, 0.31, entry={"density": 0.1}, exit="closed")
    scenario = trm.Scenario(duration=20, scale=10, road=road)
    exact = trm.simulate(scenario, method="master").density_mean
    bias = root_mean_square(exact - trm.mean_field(scenario).density_mean)
    assert root_mean_square(exact - noise(scenario).density_mean) < 0.1 * bias


@pytest.mark.slow
@pytest.mark.parametrize("case", [small_network.CASES[n] for n in (0, 6, 7)])
def test_junctions_and_own_fluxes_have_the_spread_of_leaping(case):
    scenario = small_network.scenario_for(*case).replace(scale=2000)
    runs, result = trm.simulate(scenario, 2000, seed=1, method="leap"), noise(scenario)
    for seen, predicted in (
        (runs.density_std, result.density_std),
        (runs.served.std("replica"), result.served_std),
    ):
        assert abs((predicted / seen)[1:] - 1).max() < SIGMAS / np.sqrt(2 * 2000)


def test_a_dispersion_scales_the_variance_of_the_arrivals():
    road = build.road(2, 50, entry={"demand": 2, "dispersion": 3})
    result = noise(trm.Scenario(duration=10, scale=7, road=road))
    assert np.allclose(result.arrived_std**2, 3 * 2 * result.time)


@pytest.mark.filterwarnings("error")
def test_it_warns_of_a_kink_and_of_a_band_past_the_bounds_and_only_then():
    noise(with_a_light(100))
    with pytest.warns(trm.ScenarioWarning, match=r"leaves 0\.\.K .* on road main"):
        noise(with_a_light(1))
    shape = {"diagram": "triangular", "capacity": 1.0}
    at_capacity = build.road(6, 4, 0.25, ring=True, **shape)
    with pytest.warns(trm.ScenarioWarning, match="on road main the path sits on a kink"):
        noise(trm.Scenario(duration=20, scale=1000, road=at_capacity))
    noise(trm.Scenario(duration=20, scale=1000, road=at_capacity.replace(initial_density=0.05)))


def test_the_report_has_the_band_where_it_is_affordable(folder):
    comparison = trm.compare(with_a_light(10), 300, seed=1)
    assert comparison.noise_fit.spread == pytest.approx(1, abs=0.03)
    assert "linear-noise approximation predicts" in comparison.summary()
    ax = trm.plot.cumulative_count(comparison.ensemble, noise=comparison.linear_noise)
    low, high = (line.get_ydata() for line in ax.get_lines()[-2:])
    assert np.allclose((high - low) / 2, 1.645 * comparison.linear_noise.passed_std.squeeze())
    long = trm.Scenario(duration=300, road=build.road(2000, 2, ring=True))
    assert trm.compare(long, 2, seed=1).linear_noise is None
