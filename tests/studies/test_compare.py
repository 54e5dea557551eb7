import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.studies import compare

from support import build, small_road
from support.statistics import SIGMAS


@pytest.fixture(scope="module")
def known_gap():
    """A scenario, with its true gap in density and its true loss at the light."""
    scenario, model, counted = small_road.with_held_densities("triangular", "godunov")
    times = np.arange(0.0, 13, 2)
    mean, _, fired = model.master([3] * 3, small_road.INITIAL, times)
    density, through = model.ode(np.array(small_road.INITIAL) / 10, times)
    gap = np.sqrt(np.mean((mean / 3 - density / 0.3) ** 2))
    return (
        scenario,
        gap,
        1 - fired[-1, counted["served"]].sum() / through[-1, counted["served"]].sum(),
    )


@pytest.mark.slow
def test_the_loss_at_a_light_is_that_of_the_master_equation(known_gap):
    scenario, _, loss = known_gap
    comparison = trm.compare(scenario, 20_000, seed=1)
    light = comparison.throughputs[0]
    assert abs(light.loss - loss) < SIGMAS * light.loss_error < 0.01
    assert f'Noise costs light "light" {100 * light.loss:.1f} ± ' in comparison.summary()


@pytest.fixture
def _without_linear_noise(monkeypatch):
    monkeypatch.setattr(compare, "_NOISE_UPDATES", 0)


@pytest.mark.slow
@pytest.mark.usefixtures("_without_linear_noise")
def test_the_interval_covers_the_true_gap_and_the_raw_figure_overstates_it(known_gap):
    scenario, truth, _ = known_gap
    gaps = [trm.compare(scenario, 48, seed).density_gap for seed in range(60)]
    covered = sum(gap.interval[0] <= truth <= gap.interval[1] for gap in gaps)
    assert covered >= 60 * 0.95 - SIGMAS * np.sqrt(60 * 0.95 * 0.05)
    for name, is_biased in (("systematic", False), ("observed", True)):
        squares = np.array([getattr(gap, name) ** 2 for gap in gaps])
        off = abs(squares.mean() - truth**2) / (squares.std() / np.sqrt(60))
        assert (off > 3) == is_biased


@pytest.mark.usefixtures("_without_linear_noise")
def test_no_gap_is_claimed_where_the_mean_field_is_exact():
    # Vehicles that leave one cell on their own are independent, so the mean obeys the ODE.
    roads = [build.road(1, 20, 1.0, name=str(number)) for number in range(10)]
    scenario = trm.Scenario(duration=2, record_every=0.2, roads=roads)
    comparisons = [trm.compare(scenario, 64, seed) for seed in range(40)]
    assert sum(each.density_gap.is_resolved for each in comparisons) <= 4
    assert sum(each.throughputs[0].is_resolved for each in comparisons) <= 8


def test_its_ensemble_is_that_of_simulate():
    comparison = trm.compare(build.busy_scenario(), 21, seed=1, scale=2)
    assert comparison.ensemble.identical(
        trm.simulate(build.busy_scenario(), 21, seed=1, scale=2, measures=True)
    )
    assert comparison.limit.identical(trm.mean_field(build.busy_scenario(scale=2), measures=True))


def test_two_replicas_and_an_empty_road_are_described_without_a_claim():
    scenario = trm.Scenario(duration=5, road=build.road(), light=build.light(20, 1, 1))
    summary = trm.compare(scenario, 2, seed=1).summary()
    assert "0 vehicles pass, against 0" in summary
    assert "nan" not in summary
    assert "Noise" not in summary
