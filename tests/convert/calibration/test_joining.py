"""Readings that are spread over several files or sheets."""

import numpy as np
import pandas as pd
import pytest

import trm_stochastic as trm

from support.files import run_trm

pytestmark = pytest.mark.usefixtures("folder", "no_rings")
FLOW, SPEED = "flow (veh/h)", "speed (km/h)"


@pytest.fixture
def rows(rows):
    """Each detector has a name and flows of its own, so that a wrong match shows."""
    names = [f"S{round(10 * km)}" for km in rows.km]
    return rows.assign(station=names, **{FLOW: rows[FLOW] + 10 * rows.km})


def saved(tables):
    names = [f"{'abcdef'[number]}.csv" for number in range(len(tables))]
    for name, table in zip(names, tables, strict=True):
        table.to_csv(name, index=False)
    return names


def flows(rows, *unwanted):
    return rows.drop(columns=[SPEED, *unwanted])


def speeds(rows, *unwanted):
    return rows.drop(columns=[FLOW, *unwanted])


def spelt(rows, spelling):
    return rows.assign(time=rows.time.dt.strftime(spelling))


def days(rows):
    return [day for _, day in rows.groupby(rows.time.dt.day)]


def in_lanes(rows, spelling="{}"):
    slow = rows.assign(**{FLOW: rows[FLOW] / 4, SPEED: rows[SPEED] / 2})
    fast = rows.assign(**{FLOW: rows[FLOW] * 3 / 4, SPEED: rows[SPEED] * 1.5})
    return pd.concat([slow.assign(lane=spelling.format(1)), fast.assign(lane=spelling.format(2))])


def in_zone(rows, zone):
    return rows.assign(time=rows.time.dt.tz_localize("UTC").dt.tz_convert(zone))


def in_march(rows):
    """On the 4th and 5th, so that the day and the month could be swapped."""
    return rows.assign(time=rows.time - pd.Timedelta(days=70))


def serial(rows):
    return rows.assign(time=(rows.time - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1))


def elapsed(rows, unit):
    amounts = (rows.time - pd.Timestamp("2024-05-13")) / pd.Timedelta(1, unit)
    return rows.drop(columns="time").assign(**{f"time ({unit})": amounts})


def assert_readings(found, rows):
    for quantity, size, column in (("flow", 3600, FLOW), ("speed", 3.6, SPEED)):
        expected = rows.pivot(index="km", columns="time", values=column).to_numpy()
        np.testing.assert_allclose(size * getattr(found.detectors, quantity), expected)
    assert found.detectors.position == pytest.approx([0, 500, 1000, 1500])


SPLITS = {
    "speeds first and shuffled": lambda r: [speeds(r).sample(frac=1, random_state=1), flows(r)],
    "by day, with occupancy": lambda r: [
        *days(speeds(r))[::-1],
        speeds(r).rename(columns={SPEED: "Occupancy (%)"}),
        *days(flows(r)),
    ],
    "days that overlap": lambda r: [r[:32], r[28:]],
    "by detector": lambda r: [r[r.km > 1.7], r[r.km < 1.7]],
    "positions in one": lambda r: [flows(r, "km"), speeds(r)],
    "names in one": lambda r: [flows(r, "station"), speeds(r)],
    "names in lower case": lambda r: [flows(r), speeds(r).assign(station=r.station.str.lower())],
    "positions in miles": lambda r: [
        flows(r),
        speeds(r, "km", "station").assign(milepost=(r.km / 1.609344).round(2)),
    ],
    "dates in two ways": lambda r: [
        spelt(flows(r), "%d/%m/%Y %H:%M"),
        spelt(speeds(r), "%m/%d/%Y %I:%M %p"),
    ],
    "dates that only meet in one way": lambda r: [
        flows(in_march(r)),
        spelt(speeds(in_march(r)), "%d/%m/%Y %H:%M"),
    ],
    "dates in one": lambda r: [flows(r), spelt(speeds(r), "%H:%M")],
    "clocks past midnight": lambda r: [spelt(day, "%H:%M") for day in days(r)[::-1]],
    "two zones": lambda r: [in_zone(flows(r), "UTC"), in_zone(speeds(r), "Etc/GMT-2")],
    "elapsed": lambda r: [elapsed(flows(r), "min"), elapsed(speeds(r), "s")],
    "lanes in both": lambda r: [flows(in_lanes(r)), speeds(in_lanes(r, "Lane {}"))],
    "lanes in the flows": lambda r: [flows(in_lanes(r)), speeds(r)],
}


@pytest.mark.parametrize("split", SPLITS)
def test_every_split_gives_the_readings_of_the_whole(split, rows):
    rows = rows[164:224]  # around midnight
    assert_readings(trm.calibrate(saved(SPLITS[split](rows))), rows)


def test_an_option_answers_only_for_the_table_that_needs_it(rows):
    first, second = days(rows)
    odd = serial(second).assign(n=second[FLOW] / 12).drop(columns=FLOW)
    found = trm.calibrate(saved([first, odd]), flow="n", flow_unit="veh", time_unit="spreadsheet")
    assert_readings(found, rows)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M", "%H:%M"])
def test_rows_that_one_file_lacks_shift_nothing_and_are_counted(spelling, rows):
    late = spelt(speeds(rows)[200:], spelling)
    found = trm.calibrate(saved([late, spelt(flows(rows), spelling)]))
    assert np.isnan(found.detectors.speed[:, :50]).all()
    assert 3.6 * found.detectors.speed[0, 50:] == pytest.approx(rows[SPEED][200::4].to_numpy())
    assert "no flow or no speed (4): 50 at S10" in found.summary()


def test_a_detector_that_one_file_lacks_is_reported(rows):
    found = trm.calibrate(saved([flows(rows), speeds(rows[rows.km != 2])]))
    assert found.detectors.names == ["S10", "S15", "S25"]
    assert "in no table of speeds (1): S20" in found.summary()


def test_sheets_are_joined_unless_they_are_rivals(rows):
    rows = rows[:48]
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"About": ["Loops"]}).to_excel(book, sheet_name="Notes", index=False)
        speeds(rows).to_excel(book, sheet_name="v", index=False)
        flows(rows).to_excel(book, sheet_name="q", index=False)
    assert_readings(trm.calibrate("a.xlsx"), rows)
    with pd.ExcelWriter("a.xlsx", mode="a") as book:
        flows(rows[:8]).assign(km=9).assign(station=list("ABCDABCD")).to_excel(book, sheet_name="x")
    with pytest.raises(trm.InputError, match='sheets "q" and "x" both have flows'):
        trm.calibrate("a.xlsx")
    assert_readings(trm.calibrate("a.xlsx", sheet=["q", "v"]), rows)


def test_files_that_contradict_each_other_are_settled_by_their_order(rows):
    files = saved([rows, speeds(rows[8:9]).assign(**{SPEED: 77})])
    with pytest.raises(trm.InputError, match=r"b.csv, line 2.*77 contradicts.*a.csv, line 10"):
        trm.calibrate(files)
    assert_readings(trm.calibrate(files, duplicates="first"), rows)
    assert 3.6 * trm.calibrate(files, duplicates="last").detectors.speed[0, 2] == pytest.approx(77)
    first = trm.calibrate(files[::-1], duplicates="first")
    assert 3.6 * first.detectors.speed[0, 2] == pytest.approx(77)


def later(rows, **amount):
    return rows.assign(time=rows.time + pd.Timedelta(**amount))


@pytest.mark.parametrize(
    ("split", "cause"),
    [
        (lambda r: [flows(r)], "a second file can bring the speed"),
        (lambda r: [speeds(r)], "a second file can bring the flow"),
        (lambda r: [flows(r), later(speeds(r), days=7)], "a flow and a speed at the same time"),
        (lambda r: [flows(r), later(speeds(r), minutes=2)], "lie 120 s off those in a.csv"),
        (lambda r: [flows(r), speeds(r[r.time.dt.minute % 15 == 0])], "reads every 15 min"),
        (lambda r: [flows(r, "km"), speeds(r, "station")], "no detector is in both"),
        (lambda r: [flows(r), speeds(r, "km", "station")], "which of the 4 detectors"),
        (lambda r: [flows(r), speeds(r).assign(km=r.km + 1)], "another position in another"),
        (lambda r: [flows(r), speeds(in_lanes(r))], "no flows to weigh them by"),
        (lambda r: [flows(r), elapsed(speeds(r), "s")], "cannot be matched"),
        (lambda r: [flows(r).assign(dir="NB"), speeds(r).assign(dir="S")], "calibrate them apart"),
        (lambda r: [spelt(d, "%d/%m/%y %H:%M") for d in days(in_march(r))], "say day_first"),
        (lambda r: [r, later(r, days=2), spelt(speeds(r), "%H:%M")], "add the dates"),
        (lambda r: [r, r.assign(**{FLOW: 5})], "add a column that says so"),
    ],
)
def test_tables_that_cannot_be_joined_are_refused(split, cause, rows):
    with pytest.raises(trm.InputError, match=rf"^[abc]\.csv.*{cause}"):
        trm.calibrate(saved(split(rows[164:224])))


def test_the_reports_of_pems_need_no_options(rows, capsys):
    shared = {
        "Time": rows.time.dt.strftime("%H:%M"),
        "Postmile （Abs）": rows.km / 1.609344,
        "Postmile (CA)": "R3.1",
        "VDS": rows.station,
        "# Lane Points": 2,
    }
    tables = [{"AggSpeed": rows[SPEED] / 1.609344}, {"AGGFLOW": rows[FLOW] / 12}]
    files = saved([pd.DataFrame(shared | table) for table in tables])
    found = trm.calibrate(files)
    assert_readings(found, rows)
    assert run_trm(capsys, "calibrate", *files[::-1], "--out", "a.toml").status == 0
    assert trm.load("a.toml") == found.scenario


def test_a_table_that_is_stamped_at_its_ends_meets_one_that_is_stamped_at_its_starts(rows):
    ends = speeds(rows).assign(time=rows.time + pd.Timedelta("5min"))
    names = saved([flows(rows), ends.rename(columns={"time": "end time"})])
    assert_readings(trm.calibrate(names), rows)
    shifted = trm.calibrate(names, stamps="end")
    assert np.isnan(shifted.detectors.speed[:, 0]).all()


@pytest.mark.parametrize("night", ["2024-03-30 22:00", "2024-10-26 22:00"])
def test_the_readings_run_on_while_the_clocks_change(rows, night):
    instants = rows.time - rows.time[0] + pd.Timestamp(night, tz="Europe/Paris")
    local = rows.assign(time=instants.dt.tz_localize(None))
    found = trm.calibrate(saved([local]))
    assert_readings(found, rows)
    assert "the clocks go" in found.summary()
    assert "the clocks go" not in trm.calibrate(saved([local]), time_zone="Europe/Paris").summary()
    with pytest.raises(trm.InputError, match=r"time_zone.*not a time zone"):
        trm.calibrate(saved([local]), time_zone="Paris time")
