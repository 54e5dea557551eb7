import numpy as np
import pytest

import trm_stochastic as trm

from support import build
from support.closed_forms import open_road, open_road_flow, ring_count_variance, ring_flow
from support.statistics import SIGMAS, assert_mean, errors_off


def stationary(road, sampler, duration=1000.0, replicas=300):
    """The flow of each replica and its recorded counts, once the first tenth is over."""
    scenario = trm.Scenario(duration=duration, road=road, detector=build.detector(20))
    result = trm.simulate(scenario, replicas, seed=1, method=sampler, keep_counts=True)
    late = result.isel(time=slice(20, None))
    passed = late.passed.values[:, :, 0]
    return (passed[:, -1] - passed[:, 0]) / (0.9 * duration), late["count"].values


def test_the_formulas_give_their_known_values():
    assert ring_flow(4, 5, 8) == pytest.approx(1.263158, abs=1e-6)
    assert open_road_flow(8, 0.8, 0.35) == pytest.approx(0.228649, abs=1e-6)
    assert ring_count_variance(8, 3) == pytest.approx(0.045599, abs=1e-6)


@pytest.mark.parametrize(
    ("cells", "places", "units"), [(4, 5, 8), (12, 2, 9), (6, 10, 57), (10, 4, 2), (3, 40, 50)]
)
def test_a_ring_is_hypergeometric(sampler, cells, places, units):
    room = cells * places
    p = units / room
    flows, counts = stationary(build.road(cells, places, p, ring=True), sampler)
    assert_mean(flows, ring_flow(cells, places, units))
    variance = ((counts - units / cells) ** 2).mean(axis=(1, 2))
    assert_mean(variance, places * p * (1 - p) * (room - places) / (room - 1))


def test_an_open_road_with_one_place_to_a_cell_is_the_exclusion_process(sampler):
    assert_mean(stationary(open_road(8, 0.8, 0.35), sampler)[0], open_road_flow(8, 0.8, 0.35))


@pytest.mark.parametrize("cells", [3, 10])
def test_an_open_road_at_its_highest_flow(sampler, cells):
    assert_mean(stationary(open_road(cells, 1, 1), sampler)[0], (cells + 2) / (2 * (2 * cells + 1)))


def test_a_rate_3_percent_off_is_caught(sampler):
    flows, _ = stationary(open_road(8, 0.8, 0.35, free_speed=10.3), sampler)
    assert errors_off(flows, open_road_flow(8, 0.8, 0.35)) > SIGMAS


@pytest.mark.slow
@pytest.mark.parametrize("fullness", [0.3, 0.95])
def test_a_ring_too_long_for_the_cache_has_the_stationary_flow(fullness):
    # Binomial cells are stationary from the start, with the flow K p (1 - p) at each boundary.
    road = build.road(5000, 20, fullness, ring=True, initial="binomial")
    scenario = trm.Scenario(duration=10, record_every=10, road=road)
    flows = [trm.simulate(scenario, seed=seed).events / (5000 * 10) for seed in range(40)]
    assert_mean(flows, 20 * fullness * (1 - fullness))


@pytest.mark.slow
def test_the_variance_of_the_count_on_a_ring_grows_at_its_exact_rate():
    # Counts at the eight boundaries differ by a bounded amount, so any gives the same growth.
    road = build.road(8, 1, 3 / 8, ring=True)
    scenario = trm.Scenario(duration=400, record_every=40, road=road, detector=build.detector(0))
    passed = trm.simulate(scenario, 100_000, seed=1).passed.values[:, [1, -1], 0]
    growth = np.diff((passed - passed.mean(axis=0)) ** 2, axis=1) / 360
    assert_mean(growth, ring_count_variance(8, 3))


@pytest.mark.slow
@pytest.mark.parametrize("flux", ["mass-action", "product", "godunov", "capacity"])
def test_a_jam_beside_an_empty_road_is_sampled_as_by_the_direct_method(flux):
    """Free places carry the tickets in the jam, units outside it, and the borders move."""
    shape = {} if flux == "mass-action" else {"diagram": "triangular", "capacity": 1.5}
    start = build.stretches([0] * 8 + [6] * 14 + [1] * 8)
    road = build.road(30, 6, flux=flux, initial_density=start, entry={"demand": 0.8}, **shape)
    light = build.light(220, green=25, red=15, offset=5)
    scenario = trm.Scenario(duration=80, record_every=20, road=road, light=light)
    exact, direct = (
        trm.simulate(scenario, 3000, seed, method=method, keep_counts=True)
        for seed, method in enumerate(["exact", "direct"])
    )
    assert errors_off(exact["count"] - direct["count"], 0) < SIGMAS
    assert errors_off(exact.served - direct.served, 0) < SIGMAS
    assert errors_off(exact.served - 1.02 * direct.served, 0) > SIGMAS


@pytest.mark.parametrize("places", [20, 300])
@pytest.mark.parametrize("fullness", [0.3, 0.9])
@pytest.mark.parametrize("record_every", [None, 2.0])
def test_every_form_of_the_fast_path_has_the_stationary_flow(places, fullness, record_every):
    """Few places have two-way odds, a jam moves its free places, and rare records need no times."""
    road = build.road(6000 // places, places, fullness, ring=True)
    scenario = trm.Scenario(
        duration=2, record_every=record_every, road=road.replace(initial="binomial")
    )
    flows = [trm.simulate(scenario, 5, seed).events / (5 * 6000 * 2) for seed in range(20)]
    assert_mean(flows, fullness * (1 - fullness))


def test_blocks_that_run_untimed_give_the_very_same_times():
    """On a long ring the total rate of the tickets seldom changes."""
    watch = trm.Watch(name="busy", detector="count", passed=400)
    road = build.road(300, 20, 0.3, ring=True)
    scenario = trm.Scenario(duration=120, road=road, detector=build.detector(500), watch=watch)
    coarse, fine = (trm.simulate(scenario.replace(record_every=n), 4, 1) for n in (120, 0.04))
    assert coarse.first_passage.notnull().all()
    assert coarse.first_passage.equals(fine.first_passage)
    assert coarse.density_mean.equals(fine.density_mean.sel(time=coarse.time))
