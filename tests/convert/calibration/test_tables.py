"""Detector tables as different tools write them."""

import numpy as np
import pandas as pd
import pytest

import trm_stochastic as trm

from support.files import run_trm

pytestmark = pytest.mark.usefixtures("folder", "no_rings")
FLOW, SPEED = "flow (veh/h)", "speed (km/h)"


def calibrated(rows, **options):
    rows.to_csv("a.csv", index=False)
    return trm.calibrate("a.csv", **options)


def american(rows):
    return pd.DataFrame(
        {
            "5 Minutes": rows.time.dt.strftime("%m/%d/%Y %I:%M %p"),
            "Abs PM": rows.km / 1.609344,
            "Flow (Veh/5 Minutes)": rows[FLOW] / 12,
            "AvgSpeed_mph": rows[SPEED] / 1.609344,
            "Speed Limit": 65,
        }
    )


def by_lane(rows):
    """The lanes differ in speed, so that only a harmonic mean gives the whole."""
    slow = rows.assign(lane=1, **{FLOW: rows[FLOW] / 4, SPEED: rows[SPEED] / 2})
    fast = rows.assign(lane=2, **{FLOW: rows[FLOW] * 3 / 4, SPEED: rows[SPEED] * 1.5})
    return pd.concat([slow, fast])


def named(rows):
    return rows.assign(station=[f"S{km}" for km in rows.km]).drop(columns="km")


FORMS = {
    "plain": (lambda rows: rows, {}),
    "american": (american, {}),
    "by lane": (by_lane, {}),
    "lanes and their sum": (lambda r: pd.concat([by_lane(r), r.assign(lane="All")]), {}),
    "clock past midnight": (lambda r: r.assign(time=r.time.dt.strftime("%H:%M")), {}),
    "clock digits": (lambda r: r.assign(time=r.time.dt.strftime('="%H%M"')), {}),
    "dates apart": (lambda r: r.assign(date=r.time.dt.date, time=r.time.dt.time)[::-1], {}),
    "counts": (lambda r: r.assign(count=r[FLOW] / 12).drop(columns=FLOW), {}),
    "per lane": (lambda r: r.assign(vphpl=r[FLOW] / 2, lanes=2).drop(columns=FLOW), {}),
    "elapsed": (lambda r: r.assign(elapsed_min=r.index // 4 * 5).drop(columns="time"), {}),
    "named": (named, {"at": {f"S{km}": f"{km} km" for km in (1.0, 1.5, 2.0, 2.5)}}),
    "repeated": (lambda r: pd.concat([r, r[:9]]), {"duplicates": "mean"}),
    "two ways": (
        lambda r: pd.concat([r.assign(direction="N"), r[:99].assign(direction="S")]),
        {"where": {"direction": "n"}},
    ),
    "dashes for units": (lambda r: pd.concat([pd.DataFrame("-", [0], r.columns), r]), {}),
    "a column that misleads": (lambda r: r.assign(loop=r.index), {"detector": "none"}),
    "odd names": (
        lambda r: r.set_axis(list("abcd"), axis=1),
        {"time": "a", "flow": "b", "speed": "c", "position": "d"}
        | {"flow_unit": "vph", "speed_unit": "kph", "position_unit": "km"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_true_diagram_and_demand(form, rows):
    rewrite, options = FORMS[form]
    found = calibrated(rewrite(rows), **options)
    assert found.diagram == pytest.approx((100 / 3.6, 4000 / 3600, 20 / 3.6), rel=0.005)
    assert found.flagged == {}
    assert [each.at for each in found.scenario.detectors] == pytest.approx([0, 500, 1000, 1500])
    demand = found.scenario.roads[0].entry.demand
    assert demand.integral(found.scenario.duration) == pytest.approx(rows[FLOW].sum() / 48)
    assert demand.values[0] == pytest.approx(500 / 3600)


def test_a_detector_that_starts_after_midnight_keeps_its_place_in_time(rows):
    rows = rows[(rows.km != 2) | (rows.time.dt.day == 14)]
    flow = calibrated(rows.assign(time=rows.time.dt.strftime("%H:%M"))).detectors.flow
    assert np.isnan(flow[2, :48]).all()
    assert flow[2, 48:] == pytest.approx(flow[0, 48:])


def test_a_gap_at_the_entry_is_bridged_and_reported(rows):
    found = calibrated(rows.drop(index=8))
    assert "flow at 1 is missing in 1 interval, first 10 min into the run" in found.summary()
    assert found.scenario.roads[0].entry.demand.starts[:3] == (0, 300, 900)
    zeroed = calibrated(rows.drop(index=8), gaps="zero").scenario
    assert zeroed.roads[0].entry.demand.values[2] == 0


def test_travel_toward_lower_positions(rows):
    for options in ({"from_": 2.5, "to": 1.5}, {"travel": "decreasing", "to": "1,5"}):
        detectors = calibrated(rows, **options).scenario.detectors
        assert [(each.name, each.at) for each in detectors] == [
            ("2.5", 0),
            ("2", 500),
            ("1.5", 1000),
        ]


def test_one_detector_makes_a_road_with_a_free_exit(rows):
    road = calibrated(rows[rows.km == 1].drop(columns="km")).scenario.roads[0]
    assert (road.length, road.exit) == (1000, "free")


def with_value(column, value):
    return lambda rows: rows.assign(**{column: rows[column].mask(rows.index == 5, value)})


@pytest.mark.parametrize(
    ("rewrite", "arguments", "cause"),
    [
        (lambda r: r.rename(columns={SPEED: "speed"}), "", 'not stated; say --speed-unit "km/h"'),
        (lambda r: r.rename(columns={FLOW: "volume"}), "", "not stated; say --flow-unit"),
        (lambda r: r.rename(columns={"km": "position"}), "", "not stated; say --position-unit"),
        (lambda r: r.drop(columns=SPEED), "", "no column is plainly the speed"),
        (lambda r: r.assign(count=1), "", "could each be the flow"),
        (with_value(FLOW, -1), "", 'line 7, column "flow (veh/h)": -1 is negative'),
        (with_value(SPEED, 255), "", "say --missing 255"),
        (lambda r: pd.concat([r, r[:1]]), "", "the same time as on line 2; say --duplicates"),
        (with_value("time", pd.Timestamp("2224-05-13")), "", "latest time, at a.csv, line 7"),
        (lambda r: r.assign(direction=r.km > 1), "", '--where "direction=False"'),
        (named, "", "4 detectors have no positions"),
        (lambda r: r, "--from 3", "from: no detector is named"),
        (lambda r: r, "--fit-days 2", "there is no day 2"),
        (lambda r: r, "--duration 9h", "the table ends 8 h after the start"),
        (lambda r: r[:4], "", "no detector has rows for two times"),
        (lambda r: r.assign(**{FLOW: 0}), "", "every detector of the stretch is flagged"),
    ],
)
def test_bad_input_gets_one_message_that_names_the_file(rewrite, arguments, cause, rows, capsys):
    rewrite(rows).to_csv("a.csv", index=False)
    outcome = run_trm(capsys, "calibrate", "a.csv", *arguments.split())
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert "a.csv" in outcome.err
    assert cause in outcome.err


def test_the_file_keeps_names_as_text_and_edits_safe(rows, folder, capsys):
    rows.assign(site=[f'$\\x{km}$ "\nscale = 9' for km in rows.km]).to_csv("a.csv", index=False)
    command = "calibrate", "a.csv", "--out", "a.toml"
    assert run_trm(capsys, *command, "--figure", "a.png").status == 0
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")
    assert trm.load("a.toml").detectors[0].name == '$\\x1.0$ " scale = 9'
    assert trm.load("a.toml") == trm.calibrate("a.csv").scenario
    assert run_trm(capsys, *command, "--lanes", 3).status == 0
    edited = (folder / "a.toml").read_text() + "# mine\n"
    (folder / "a.toml").write_text(edited)
    assert "--force" in run_trm(capsys, *command).err
    assert (folder / "a.toml").read_text() == edited
