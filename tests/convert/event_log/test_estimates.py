"""The fit finds the parameters of a simulator that knows nothing of it."""

import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.convert.event_log import judging, matching

from support.event_logs import Street, write_log
from support.real_data import real_data
from support.statistics import SIGMAS

pytestmark = pytest.mark.slow

STREETS = {
    "two lanes": Street(),
    "one fast lane": Street(flows=(700,), headway=1.8, headway_cv=0.2, start_up=1, travel_time=3),
    "three slow lanes": Street(flows=(500, 400, 250), headway=2.5, start_up=3.5, travel_time=12),
    "over the advance detector": Street(flows=(620, 580), storage=7),
    "miscounts": Street(advance_misses=0.08, stop_bar_misses=0.05),
}


def assert_finds(estimate, truth, widest):
    """`widest` keeps a vague estimate from passing."""
    error = max(estimate.high - estimate.low, 1e-9) / 3.92
    assert abs(estimate.value - truth) < SIGMAS * error
    assert estimate.high - estimate.low < widest


@pytest.mark.parametrize("street", STREETS.values(), ids=STREETS)
def test_the_parameters_are_recovered(street, fit):
    found = fit(street)
    assert_finds(found.headway, street.headway, 0.25)
    assert_finds(found.headway_cv, street.headway_cv, 0.08)
    assert_finds(found.start_up, street.start_up, 1.2)
    assert_finds(found.amber_used, street.amber_used, 2)
    assert_finds(found.travel_time, street.travel_time, 1)


def test_sound_detectors_are_not_accused_and_the_scenario_replays_the_log(fit):
    street = Street(cycles=25)
    events, found = street.events(), fit(street)
    assert max(found.advance_only.high, found.stop_bar_only.high, found.missed.high) < 0.01
    assert [note.kind for note in found.notes] == ["assumed", "changed"]
    assert not trm.check(found.scenario).warnings

    result = trm.simulate(found.scenario, seed=1)
    assert result.arrived[0, -1].sum() == sum(code == 82 and n < 10 for _, code, n in events)
    own = result.red_light.values == "approach: lane 11"
    starts, reds = ([time for time, code, _ in events if code == each] for each in (1, 10))
    assert result.red_end.values[own][:-1] == pytest.approx(starts)
    assert result.red_start.values[own][1:] == pytest.approx(reds)


def test_miscounts_are_told_apart_by_where_they_are_made(fit):
    found = fit(Street(cycles=150, advance_misses=0.1, stop_bar_misses=0.05))
    assert_finds(found.advance_only, 0.05, 0.1)
    assert_finds(found.stop_bar_only, 0.1 * 0.95 / 0.9, 0.1)
    assert_finds(found.missed, 0.05, 0.05)


def test_vehicles_that_turn_off_leave_the_scenario_too(fit):
    street = Street(flows=(650, 600), turn_off=0.25)
    found = fit(street)
    assert_finds(found.advance_only, 0.25, 0.12)
    assert "are taken to turn off between them" in found.summary()
    passed = trm.simulate(found.scenario, 10, seed=1).passed.sel(detector="stop bar")[:, -1]
    logged = sum(code == 82 and n > 10 for _, code, n in street.events())
    assert float(passed.mean()) == pytest.approx(logged, rel=0.02)


def test_vehicles_that_turn_on_red_pass_the_stop_bar_of_the_scenario_on_red(fit):
    street = Street(on_red=0.3)
    found = fit(street)
    assert_finds(found.on_red, 0.3, 0.1)
    events = np.array(street.events())
    greens, counts = events[events[:, 1] == 1, 0], events[(events[:, 1:] > [81, 10]).all(1), 0]
    logged = np.sum(np.searchsorted(counts, greens) - np.searchsorted(counts, greens - 40))
    passed = trm.simulate(found.scenario, seed=1).passed.sel(detector="stop bar")[0]
    simulated = np.sum(passed.interp(time=greens).values - passed.interp(time=greens - 40).values)
    assert abs(simulated - logged) < SIGMAS * np.sqrt(0.7 * logged)


def test_the_saved_scenario_predicts_the_half_that_was_not_fitted(folder, monkeypatch):
    monkeypatch.setattr(matching, "_GREENS_TO_RUN", 1000)
    monkeypatch.setattr(judging, "_REPLICAS", 100)
    street = Street(flows=(620, 300), cycles=70, advance_misses=0.05, stop_bar_misses=0.05)
    events = np.array(street.events())
    log = write_log(folder / "log.csv", street.events())
    found = trm.calibrate(log, **street.approach, fit_until="50 %", seed=1, out="a.toml")
    greens = events[(events[:, 1] == 1) & (events[:, 0] > events[-1, 0] / 2), 0]
    counts = events[(events[:, 1:] > [81, 10]).all(1), 0]
    passed = trm.simulate("a.toml", 100, seed=2).passed.sel(detector="stop bar").mean("replica")
    for seconds in (10, 20, 30):
        logged = np.searchsorted(counts, greens + seconds) - np.searchsorted(counts, greens)
        simulated = passed.interp(time=greens + seconds).values - passed.interp(time=greens).values
        errors = simulated - logged
        # The fitted half is as uncertain as the judged one.
        assert abs(errors.mean()) < SIGMAS * errors.std() * np.sqrt(2 / len(errors))
        assert errors.std() < 0.75 * logged.std() or seconds == 10
        assert found.scores.bias[seconds] == pytest.approx(errors.mean(), abs=0.15)
    assert found.scores.covered.mean() > 0.85
    # A normal 90 % band is 3.3 deviations wide, and whole numbers add to that.
    assert (found.scores.width < 4.5 * found.scores.rmse + 1).all()


def test_the_judged_part_has_no_say_in_the_fit(fit):
    street = Street(cycles=30)
    events = street.events()
    thinned = [row for n, row in enumerate(events) if row[0] < 1500 or row[2] != 11 or n % 3]
    one, other = (fit(street, each, fit_until="07:24") for each in (events, thinned))
    assert one.summary().split("\n\n")[1] == other.summary().split("\n\n")[1]
    assert one.scenario == other.scenario
    assert (other.scores.bias - one.scores.bias).min() > 0.5


def test_a_real_stop_bar_is_predicted_without_bias_and_within_its_bands():
    log = real_data("oregon_signal/events-452.csv")
    found = trm.calibrate(log, phase=6, advance="16,17", stop_bar="19,37", fit_until="50 %", seed=1)
    assert found.scores.bias.abs().max() < 0.5
    assert found.scores.covered.min() >= 0.8
