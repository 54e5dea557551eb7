"""Each kind of 95 % interval covers its truth that often, for rare events too."""

import numpy as np
import pytest
import xarray as xr

import trm_stochastic as trm
from trm_stochastic.results.intervals import mean_interval, share_interval
from trm_stochastic.results.measures import MEASURES, PlaceValues
from trm_stochastic.results.studies.sweep import Alternative
from trm_stochastic.studies.sweep import Sweep

from support import build
from support.statistics import SIGMAS

TRIALS = 4000


def assert_covers_95(hits, at_most=1.0):
    """So many trials would show a coverage of 92 %."""
    error = np.sqrt(0.95 * 0.05 / len(hits))
    assert 0.95 - SIGMAS * error < np.mean(hits) <= at_most
    assert 0.95 - SIGMAS * error > 0.92


def coverage(interval, draws, truth):
    found = np.array([interval(each)[1:] for each in draws])
    assert (found[:, 1] > found[:, 0]).all()
    return (found[:, 0] <= truth) & (truth <= found[:, 1])


def test_a_mean():
    draws = np.random.default_rng(1).normal(20, 3, (TRIALS, 5))
    assert_covers_95(coverage(lambda each: mean_interval(each, step=1), draws, 20), at_most=0.966)


@pytest.mark.parametrize("rate", [0.002, 0.03, 0.2, 0.7, 3])
def test_the_mean_of_a_count(rate):
    draws = np.random.default_rng(1).poisson(rate, (TRIALS, 30)).astype(float)
    assert_covers_95(coverage(lambda each: mean_interval(each, step=1), draws, rate))


@pytest.mark.parametrize("chance", [0.002, 0.05, 0.5, 0.99])
def test_a_share(chance):
    draws = np.random.default_rng(1).random((TRIALS, 30)) < chance
    assert_covers_95(coverage(share_interval, draws, chance))


@pytest.mark.parametrize("chance", [0.01, 0.1, 0.4])
def test_failed_cycles_that_come_in_runs(chance):
    generator = np.random.default_rng(1)
    failed = (generator.random((TRIALS, 30)) < chance) * generator.geometric(0.6, (TRIALS, 30))

    def interval(each):
        values = {"cycle_failure": each / 40, "cycles": np.full(30, 40.0)}
        return PlaceValues(values, 3600).estimate("cycle_failure")

    assert_covers_95(coverage(interval, failed, chance / 0.6 / 40))


@pytest.mark.slow
@pytest.mark.parametrize(("first", "second"), [(0, 0.01), (0.02, 0.005), (0.1, 0.3), (0.99, 0.9)])
def test_a_paired_difference_of_chances(first, second):
    alternatives = [Alternative(name, {}, build.busy_scenario()) for name in "ab"]

    def interval(luck):
        values = [
            {"light": np.tile(1.0 * (luck < p)[:, None], len(MEASURES))} for p in (first, second)
        ]
        row = Sweep(alternatives, values, "exact", 1, "spillback", "light").figures(
            1, "light", "spillback"
        )
        return row["difference"], row["difference_low"], row["difference_high"]

    luck = np.random.default_rng(1).random((TRIALS, 30))
    assert_covers_95(coverage(interval, luck, second - first))


def ensembles(result, size):
    for first in range(0, result.sizes["replica"], size):
        yield result.isel(replica=slice(first, first + size))


def hits_of(found, truth):
    found = xr.concat(found, "trial", coords="minimal", compat="override")
    assert (found.high > found.low).all()
    return ((found.low <= truth) & (truth <= found.high)).values


@pytest.mark.slow
def test_a_covariance_in_cells_that_are_seldom_reached():
    # At this time the last cells have been reached in about one run of a hundred.
    scenario = trm.Scenario(
        duration=2, record_every=2, road=build.road(6, 3, entry={"density": 0.2})
    )
    truth = trm.stats.covariance(trm.simulate(scenario, method="master", keep_covariance=True))
    result = trm.simulate(scenario, 60 * 1200, 1, keep_counts=True)[["count"]]
    hits = hits_of([trm.stats.covariance(each) for each in ensembles(result, 60)], truth.estimate)
    for cell_pair in hits.reshape(len(hits), -1).T:
        assert_covers_95(cell_pair)


@pytest.mark.slow
@pytest.mark.parametrize("density", [0.003, 0.3])
def test_an_autocorrelation(density):
    # Each place fills at the rate of that density, and empties at the rate 1.
    road = build.road(1, 10, entry={"density": density})
    scenario = trm.Scenario(duration=30, record_every=1, road=road, detector=build.detector(10))
    result = trm.simulate(scenario, 30 * 1200, 1)[["detector_density"]]
    found = [
        trm.stats.autocorrelation(each, start=10).sel(lag=[1, 3]) for each in ensembles(result, 30)
    ]
    for lag in hits_of(found, np.exp(-(1 + density) * np.array([1, 3]))).T:
        assert_covers_95(lag)


@pytest.mark.slow
@pytest.mark.parametrize("demand", [0.004, 0.5])
def test_a_ratio_of_variance_to_mean(demand):
    road = build.road(1, 10**4, entry={"demand": demand}, free_speed=10**5)
    scenario = trm.Scenario(duration=80, record_every=10, road=road, detector=build.detector(0))
    result = trm.simulate(scenario, 40 * 1200, 1)[["passed"]]
    found = [trm.stats.variance_to_mean(each, windows=10) for each in ensembles(result, 40)]
    assert_covers_95(hits_of(found, 1).ravel())


def test_nothing_seen_yet_is_no_gap_to_the_mean_field():
    scenario = trm.Scenario(
        duration=20, road=build.road(2, 1, entry={"demand": 2e-4}), detector=build.detector(10)
    )
    comparison = trm.compare(scenario, 10, seed=1)
    assert not comparison.ensemble.arrived.any()
    assert not comparison.density_gap.is_resolved
    assert not any(flow.is_resolved for flow in comparison.throughputs)
    assert all(flow.interval[1] > flow.mean_field > 0 for flow in comparison.throughputs)
