from math import factorial

import pytest

import trm_stochastic as trm

from support import build
from support.statistics import SIGMAS, assert_mean, errors_off


def stationary(road, sampler, duration=1000.0, replicas=300):
    """The flow of each replica and its recorded counts, once the first tenth is over."""
    scenario = trm.Scenario(duration=duration, road=road, detector=build.detector(20))
    result = trm.simulate(scenario, replicas, seed=1, method=sampler, keep_counts=True)
    late = result.isel(time=slice(20, None))
    passed = late.passed.values[:, :, 0]
    return (passed[:, -1] - passed[:, 0]) / (0.9 * duration), late["count"].values


def ring_flow(cells, places, units):
    room = cells * places
    return places * units * (room - units) / (room * (room - 1))


def open_road_flow(cells, alpha, beta):
    """Derrida, Evans, Hakim and Pasquier (1993)."""

    def partition(n):
        return sum(
            p
            * factorial(2 * n - 1 - p)
            / (factorial(n) * factorial(n - p))
            * sum(alpha**-k * beta ** (k - p) for k in range(p + 1))
            for p in range(1, n + 1)
        )

    return partition(cells - 1) / partition(cells)


def open_road(cells, alpha, beta, **keys):
    ends = {"entry": {"density": 0.1 * alpha}, "exit": {"density": 0.1 * (1 - beta)}}
    return build.road(cells, 1, **ends, **keys)


def test_the_formulas_give_their_known_values():
    assert ring_flow(4, 5, 8) == pytest.approx(1.263158, abs=1e-6)
    assert open_road_flow(8, 0.8, 0.35) == pytest.approx(0.228649, abs=1e-6)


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


@pytest.mark.parametrize("fullness", [0.3, 0.95])
def test_a_ring_too_long_for_the_cache_has_the_stationary_flow(fullness):
    # Binomial cells are stationary from the start, with the flow K p (1 - p) at each boundary.
    road = build.road(5000, 20, fullness, ring=True, initial="binomial")
    scenario = trm.Scenario(duration=10, record_every=10, road=road)
    flows = [trm.simulate(scenario, seed=seed).events / (5000 * 10) for seed in range(40)]
    assert_mean(flows, 20 * fullness * (1 - fullness))
