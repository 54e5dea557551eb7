"""What a calibration finds, against what made the data."""

import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.convert.calibration.fit import fit_dispersion

from support import build
from support.real_data import real_data
from support.statistics import assert_mean

FLOW, SPEED = "flow (veh/h)", "speed (km/h)"


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 16])
def test_the_written_road_carries_the_measured_capacity(scale, rows, folder):
    rows.to_csv("a.csv", index=False)
    scenario = trm.calibrate("a.csv", scale=scale, seed=1).scenario
    # Not on rings, as the calibration has it: a long open road behind a standing queue.
    road = scenario.roads[0]
    ends = {"entry": {"density": road.jam_density}, "exit": "free", "initial_density": "22 veh/km"}
    road = road.replace(length=6000, cells=60, **ends)
    timing = {"duration": 7200, "record_every": 2400}
    loaded = scenario.replace(roads=[road], detectors=[build.detector(3000)], **timing)
    passed = trm.simulate(loaded, 16 // scale + 1, 2, workers=1).passed.values[..., 0]
    flows = (passed[:, -1] - passed[:, 1]) * 3600 / 4800
    assert flows.mean() == pytest.approx(4000, rel=0.02)
    assert 3600 * road.capacity * road.lanes > 4000 * 1.04


def test_cells_too_small_for_the_diagram_are_refused(rows, folder):
    rows.to_csv("a.csv", index=False)
    with pytest.raises(trm.InputError, match="raise the scale or lengthen the cells"):
        trm.calibrate("a.csv", cell_length="4 m", scale=0.25, seed=1)


@pytest.mark.usefixtures("no_rings")
def test_noisy_readings_give_the_diagram_that_made_them(rows, folder):
    random, fits = np.random.default_rng(1), []
    for _ in range(10):
        noise = {key: rows[key] * random.normal(1, 0.03, len(rows)) for key in (FLOW, SPEED)}
        rows.assign(**noise).to_csv("a.csv", index=False)
        fits.append(trm.calibrate("a.csv").diagram)
    # The highest of several noisy flows lies a little above their mean, and the waves with it.
    speed, capacity, wave = np.mean(fits, axis=0) * [3.6, 3600, 3.6]
    assert speed == pytest.approx(100, rel=0.005)
    assert capacity == pytest.approx(4000, rel=0.025)
    assert wave == pytest.approx(20, rel=0.07)


@pytest.mark.parametrize("dispersion", [1, 3.5])
def test_the_dispersion_of_counts_is_found_through_a_trend_and_a_jump(dispersion):
    random = np.random.default_rng(1)
    mean = 200 + 150 * np.sin(np.arange(2000) / 50) + 300 * (np.arange(2000) > 900)
    if dispersion == 1:
        counts = random.poisson(mean, (100, 2000))
    else:
        counts = random.negative_binomial(mean / (dispersion - 1), 1 / dispersion, (100, 2000))
    assert_mean([fit_dispersion(each) for each in counts], dispersion)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 3])
def test_a_demand_with_a_dispersion_keeps_its_mean_and_shows_that_dispersion(scale):
    road = build.road(1, 20, entry={"demand": 0.5, "dispersion": 2.6})
    scenario = trm.Scenario(duration=60_000, record_every=100, scale=scale, road=road)
    counts = np.diff(trm.simulate(scenario, 400, 1, workers=1).arrived)
    assert_mean(counts.mean(axis=1), 50)
    assert_mean(counts.var(axis=1, ddof=1) / 50, 2.6)
    assert_mean([fit_dispersion(each) for each in counts], 2.6)


@pytest.mark.usefixtures("no_rings")
@pytest.mark.parametrize(
    ("km", "column", "fault", "reason"),
    [
        (1.5, FLOW, lambda flow: flow / 2, "reads 50 % of the flow"),
        (1.0, FLOW, lambda flow: flow * 2, "reads 200 % of the flow"),
        (2.0, SPEED, lambda speed: speed / 1.609, "reads 62 % of the free speed"),
        (2.0, FLOW, lambda flow: 2500.0, "always reads the same flow"),
        (2.5, FLOW, lambda flow: 0.0, "next to no readings"),
        (1.5, FLOW, lambda flow: np.roll(flow, 4 * 24), "does not rise and fall"),
    ],
)
def test_a_faulty_detector_is_flagged_and_left_out(km, column, fault, reason, rows, folder):
    rows[column] = rows[column].mask(rows.km == km, fault(rows[column]))
    rows.to_csv("a.csv", index=False)
    found = trm.calibrate("a.csv")
    assert list(found.flagged) == [f"{km:g}"]
    assert reason in found.flagged[f"{km:g}"]
    assert found.diagram == pytest.approx((100 / 3.6, 4000 / 3600, 20 / 3.6), rel=0.005)


@pytest.mark.usefixtures("no_rings")
def test_a_ramp_is_reported_and_is_no_fault(rows, folder):
    rows[FLOW] *= np.where(rows.km > 1.7, 1.5, 1)
    rows.to_csv("a.csv", index=False)
    found = trm.calibrate("a.csv")
    assert found.flagged == {}
    assert "+50 % at 2" in found.summary()


@pytest.mark.usefixtures("no_rings")
def test_the_fit_sees_only_its_days(rows, folder):
    later = rows.assign(time=rows.time + np.timedelta64(1, "D"), **{FLOW: rows[FLOW] / 2})
    (folder / "a.csv").write_text(rows.to_csv() + later.to_csv(header=False))
    for days, capacity in ((1, 4000), ("2", 2000)):
        assert 3600 * trm.calibrate("a.csv", fit_days=days).diagram.capacity == pytest.approx(
            capacity
        )


@pytest.mark.usefixtures("no_rings")
def test_interstate_15():
    found = trm.calibrate(real_data("i15/detectors.csv"), from_=288.84, to=289.34)
    assert list(found.flagged) == ["290.06", "291.15"]
    assert found.scenario.roads[0].entry.demand.integral(86_400) == pytest.approx(95_631)
    assert 1.4 < found.dispersion < 6
