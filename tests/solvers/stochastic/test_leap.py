import numba
import numpy as np
import pytest
from scipy import stats

import trm_stochastic as trm
from trm_stochastic.solvers.stochastic import counting, random, worker

from support import build, small_network, small_road
from support.statistics import SIGMAS, assert_mean, assert_mean_over_time, errors_off


@numba.njit
def drawn(trials, parameter, count):
    stream, numbers = random.word_stream(np.uint64(1)), np.zeros(count)
    for index in range(count):
        if trials:
            numbers[index], stream = counting.binomial(trials, parameter, stream)
        else:
            numbers[index], stream = counting.poisson(parameter, stream)
    return numbers


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trials", "parameter"),
    [(0, 0.3), (0, 9.9), (0, 10.0), (0, 77.7), (0, 3e8), (70, 0.3), (10**9, 0.6)],
)
def test_poisson_and_binomial_numbers_have_their_law(trials, parameter):
    law = stats.binom(trials, parameter) if trials else stats.poisson(parameter)
    levels = np.unique(law.ppf([0.001, 0.02, 0.2, 0.5, 0.8, 0.98, 0.999]))
    is_below, chance = drawn(trials, parameter, 200_000)[:, None] <= levels, law.cdf(levels)
    assert errors_off(is_below, chance) < SIGMAS
    # Each level is judged by its likelier side, since 3 % of a far tail would take 10^8 numbers.
    assert_mean(is_below == (chance > 0.5), np.maximum(chance, 1 - chance))


def test_at_scale_10000_it_has_the_exact_mean_and_spread():
    """Vehicles that leave one cell on their own are binomial, also between two leaps."""
    scenario = trm.Scenario(duration=3, record_every=0.07, scale=10**4, road=build.road(1, 1, 1.0))
    left = trm.simulate(scenario, 20_000, seed=1, method="leap").on_road[:, 1:]
    stays = np.exp(-left.time.values)
    assert abs(left.mean("replica") - stays).max() < 0.005
    assert abs(left.std("replica") / np.sqrt(stays * (1 - stays) / 10**4) - 1).max() < 0.05


@pytest.mark.parametrize("case", small_network.CASES)
def test_at_a_large_scale_it_follows_the_ode_under_every_flux(case):
    scenario = small_network.scenario_for(*case)
    runs, limit = trm.simulate(scenario, 4, 1, method="leap", scale=10**7), trm.mean_field(scenario)
    assert (abs(runs.density_mean - limit.density_mean) / limit.jam_density).max() < 0.005


def test_its_error_falls_with_the_square_of_the_tolerance():
    scenario = build.busy_scenario(scale=10**8)
    limit = trm.mean_field(scenario).density_mean
    coarse, fine = (
        float(
            abs(
                trm.simulate(scenario, seed=1, method="leap", leap_tolerance=each).density_mean
                - limit
            ).mean()
        )
        for each in (0.8, 0.2)
    )
    assert 10 < coarse / fine < 25


@pytest.mark.slow
def test_with_short_leaps_a_few_units_follow_the_master_equation():
    scenario, model, _ = small_road.with_held_densities("triangular", "godunov")
    runs = trm.simulate(scenario, 15_000, 1, method="leap", leap_tolerance=0.03, keep_counts=True)
    assert_mean_over_time(
        runs["count"], model.master([3] * 3, small_road.INITIAL, runs.time.values)[0]
    )


def test_a_merge_with_one_place_to_a_cell_stays_in_bounds():
    roads = [build.road(2, 1, 1.0, name=name, entry={"demand": 5}) for name in "abc"]
    turns = build.turns({f"{name} -> main": None for name in "abc"})
    merge = trm.Junction(name="merge", turns=turns)
    scenario = trm.Scenario(duration=20, roads=[*roads, build.road(2, 1)], junction=merge)
    runs = trm.simulate(scenario, 200, 1, method="leap", leap_tolerance=1, keep_counts=True)
    assert set(np.unique(runs["count"])) == {0, 1}
    assert build.imbalance(runs) == 0
    assert runs.exited[:, -1].min() > 0


def test_its_work_does_not_grow_with_the_scale(monkeypatch):
    calls, call = [], worker.Worker._call
    monkeypatch.setattr(worker, "_WORK_PER_CALL", 1000)
    monkeypatch.setattr(worker.Worker, "_call", lambda *given: calls.append(1) or call(*given))

    def work(scale):
        calls.clear()
        trm.simulate(build.busy_scenario(scale=scale), seed=1, method="leap")
        return len(calls)

    assert 20 < work(10**8) < 1.05 * work(10**3)


@pytest.mark.slow
def test_a_dispersion_keeps_the_mean_and_sets_the_variance():
    road = build.road(1, 5, entry={"demand": 2, "dispersion": 2.7})
    for method, scale in (("exact", 1), ("direct", 0.8), ("leap", 50)):
        scenario = trm.Scenario(duration=10, record_every=10, scale=scale, road=road)
        arrived = trm.simulate(scenario, 100_000, 1, method=method).arrived.values[:, -1]
        assert errors_off(arrived, 20) < SIGMAS
        assert_mean((arrived - 20) ** 2, 2.7 * 20)
