"""Readings that were filled in stay out of the fit and of the scenario."""

import numpy as np
import pytest

import trm_stochastic as trm

from support.files import run_trm

pytestmark = pytest.mark.usefixtures("folder", "no_rings")
FLOW, SPEED = "flow (veh/h)", "speed (km/h)"
TRUTH = pytest.approx((100 / 3.6, 4000 / 3600, 20 / 3.6), rel=0.005)


def filled_in(rows, chosen, heading="% Observed", measured=100, imputed=0):
    """The chosen rows are too high to leave a fit right, and too close to be flagged for it."""
    factor = np.where(chosen, 1.2, 1)
    marks = [imputed if each else measured for each in chosen]
    return rows.assign(**{FLOW: rows[FLOW] * factor, SPEED: rows[SPEED] * factor, heading: marks})


def calibrated(rows, **options):
    rows.to_csv("a.csv", index=False)
    return trm.calibrate("a.csv", **options)


@pytest.mark.parametrize(
    ("heading", "measured", "imputed", "options"),
    [
        ("% Observed", 100, 25, {}),
        ("% Observed", 1, 0.25, {}),
        ("pct_observed", "85%", "1 %", {}),
        ("Flow % observed", 100, 0, {}),
        ("observed", True, False, {}),
        ("isimputed", 0, 1, {}),
        ("Imputed", "", "x", {}),
        ("speed_estimated", "no", "YES", {}),
        ("Imputed (%)", 10, 80, {}),
        ("Status", "OK", "interpolated", {}),
        ("health", 90, 30, {"observed": "health"}),
        ("patched", "N", "Y", {"imputed": "patched"}),
        ("Coverage", 100, 75, {"min_observed": 80}),
        ("% Observed", 80, 75, {"min_observed": "80 %", "missing": 75}),
    ],
)
def test_an_imputed_detector_is_flagged(heading, measured, imputed, options, rows):
    found = calibrated(filled_in(rows, rows.km == 2, heading, measured, imputed), **options)
    assert found.flagged == {"2": "is imputed in 96 of its 96 readings"}
    assert found.diagram == TRUTH


def test_partly_observed_readings_are_used_and_counted(rows):
    found = calibrated(rows.assign(pct_observed=np.where(rows.index == 6, 75, 100)))
    assert not found.detectors.imputed.any()
    assert "would leave out these (1): 1 at 2" in found.summary()


def test_a_mark_in_either_file_counts(rows):
    marked = filled_in(rows, rows.km == 1.5)
    marked.drop(columns=[SPEED, "% Observed"]).to_csv("q.csv", index=False)
    marked.drop(columns=FLOW).to_csv("v.csv", index=False)
    found = trm.calibrate(["q.csv", "v.csv"])
    assert (list(found.flagged), found.diagram) == (["1.5"], TRUTH)


@pytest.mark.parametrize("gaps", [None, "zero"])
def test_the_reading_before_drives_an_end_while_it_is_imputed(gaps, rows):
    found = calibrated(filled_in(rows, rows.index.isin([8, 12, 11])), gaps=gaps)
    road = found.scenario.roads[0]
    assert (found.flagged, found.diagram) == ({}, TRUTH)
    assert road.entry.demand.starts[:3] == (0, 300, 1200)
    assert road.exit.density.starts[:3] == (0, 300, 900)
    assert "imputed readings (2): 2 at 1, 1 at 2.5" in found.summary()
    assert "flow at 1 is imputed in 2 intervals, first 10 min into the run" in found.summary()


def test_an_outage_of_all_detectors_flags_none_and_ends_the_run(rows):
    found = calibrated(filled_in(rows, rows.index >= 4 * 30))
    assert (found.flagged, found.scenario.duration) == ({}, 30 * 300)
    assert 3.6 * found.diagram.free_speed == pytest.approx(100)
    assert "the run stops after 150 min" in found.summary()


def test_an_imputed_detector_drives_an_end_only_when_asked_to(rows):
    marked = filled_in(rows, rows.km == 1)
    assert calibrated(marked).detectors.names == ["1.5", "2", "2.5"]
    found = calibrated(marked, from_=1)
    assert 3600 * found.scenario.roads[0].entry.demand.values[0] == pytest.approx(600)
    assert (found.diagram, found.dispersion) == (TRUTH, None)
    assert "problem: imputed readings are used" in found.summary()


def test_a_kept_detector_gives_only_its_measured_readings(rows):
    marked = filled_in(rows, (rows.km == 2) & (rows.index >= 80))
    assert calibrated(marked).flagged == {"2": "is imputed in 76 of its 96 readings"}
    found = calibrated(marked, keep=2)
    assert "fitted to 4 detectors" in found.summary()
    assert found.diagram == TRUTH


def test_a_column_can_be_disregarded(rows):
    assert calibrated(rows.assign(imputed=1), imputed="none").diagram == TRUTH
    found = calibrated(rows.assign(observed=rows.time, estimated_speed=rows[SPEED]))
    assert found.diagram == TRUTH
    assert 'no reading is taken for imputed by a.csv, line 2, column "observed"' in found.summary()


@pytest.mark.parametrize(
    ("column", "arguments", "cause"),
    [
        ({"% Observed": 0}, "", "a.csv: every reading is imputed, with under 50 % observed"),
        ({"% Observed": 90}, "--min-observed 95%", "with under 95 % observed"),
        ({"% Observed": 140}, "", 'line 2, column "% Observed": "140" is neither a share'),
        ({"imputed": 2}, "", "could be a percentage, a count or a code"),
        ({}, "--observed health", 'no column "health"'),
        ({}, "--min-observed most", "is not a share from 0 to 100 %"),
    ],
)
def test_marks_that_leave_nothing_to_trust_are_refused(column, arguments, cause, rows, capsys):
    rows.assign(**column).to_csv("a.csv", index=False)
    outcome = run_trm(capsys, "calibrate", "a.csv", *arguments.split())
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert cause in outcome.err
    assert "--keep" not in outcome.err
