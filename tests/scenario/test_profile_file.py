import pytest

import trm_stochastic as trm

from support import build

PLAIN = "time,vehicles\n07:00,6\n07:01,12\n07:02,1.5\n"
STEPS = [(0, 0.1), (60, 0.2), (120, 0.025)]


def demand_from(folder, content, duration=180, **keys):
    (folder / "counts.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    table = {"file": "counts.csv", "time": "time", "value": "vehicles", "unit": "veh/min", **keys}
    scenario = trm.Scenario(duration=duration, road=build.road(entry={"demand": table}))
    steps = scenario.roads[0].entry.demand.steps(duration)
    return [(start, round(value, 9)) for start, value in steps], scenario.file_warnings


def with_times(*times):
    return "time,vehicles\n{},6\n{},12\n{},1.5\n".format(*times)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        "Counts at Main St\n\n" + PLAIN + "\n,\n",
        PLAIN.replace("time,vehicles", " Time , VEHICLES "),
        "time,vehicles\n07:02,1.5\n07:00,6\n07:01,12\n",
        with_times("23:59", "00:00", "00:01"),
        with_times("11:59 AM", "12:00 PM", "12:01 PM"),
        with_times("2024-05-13T07:00", "2024-05-13 07:01:00", "2024-05-13T09:02+02:00"),
        with_times("31.05.2024 23:59", "01.06.2024 00:00", "01.06.2024 00:01"),
        with_times("5/31/2024 23:59", "6/1/2024 0:00", "6/1/2024 0:01"),
    ],
)
def test_a_table_reads_alike_however_it_was_saved(folder, content):
    assert demand_from(folder, content) == (STEPS, [])


def test_where_picks_rows_and_plain_times_take_a_unit(folder):
    rows = "post,time,vehicles\n2.50,0,6\n3,0,9\n2.5,1,12\n3,1,9\n2.5,2,1.5\n"
    assert demand_from(folder, rows, where={"post": 2.5}, time_unit="min")[0] == STEPS


def test_start_skips_the_rows_before_it(folder):
    assert demand_from(folder, PLAIN, 90, start="07:01:30")[0] == [(0, 0.2), (30, 0.025)]


@pytest.mark.parametrize(
    ("after", "rest"), [("hold", []), ("zero", [(180, 0)]), ("repeat", [(180, 0.1), (240, 0.2)])]
)
def test_after_says_what_follows_the_table(folder, after, rest):
    assert demand_from(folder, PLAIN, 250, after=after)[0] == STEPS + rest


def test_gaps_settles_missing_rows(folder):
    content = PLAIN + "07:05,6\n"
    assert demand_from(folder, content, 360, gaps="hold") == (
        [*STEPS, (180, 0.025), (300, 0.1)],
        [],
    )
    assert demand_from(folder, content, 360, gaps="zero") == ([*STEPS, (180, 0), (300, 0.1)], [])


def test_a_gap_shows_through_a_jittering_clock(folder):
    with pytest.raises(trm.InputError, match=r"line 6.*a gap"):
        demand_from(folder, "time,vehicles\n7:00:00,1\n7:01:01,1\n7:02:00,1\n7:03:02,1\n7:05:00,1")


def test_a_gap_before_the_start_does_not_matter(folder):
    content = PLAIN.replace("07:00", "06:50,3\n06:51,\n07:00")
    assert demand_from(folder, content, start="07:00") == (STEPS, [])


def test_an_uneven_list_of_changes_holds_and_says_so_if_rows_may_be_missing(folder):
    assert demand_from(folder, with_times("07:00", "07:02", "07:05"))[1] == []
    assert "line 4" in demand_from(folder, with_times("07:00", "07:01", "07:03"))[1][0]


@pytest.mark.parametrize(("cell", "keys"), [("", {}), ("n/a", {}), ("-1", {"missing": -1})])
def test_gaps_settles_missing_readings(folder, cell, keys):
    content = PLAIN.replace("12", cell)
    assert demand_from(folder, content, gaps="zero", **keys)[0][1] == (60, 0)
    assert demand_from(folder, content, gaps="hold", **keys)[0][1] == (60, 0.1)


@pytest.mark.parametrize(("how", "count"), [("first", 12), ("last", 6), ("mean", 9), ("sum", 18)])
def test_duplicates_settles_a_repeated_time(folder, how, count):
    assert demand_from(folder, PLAIN + "07:01,6\n", duplicates=how)[0][1] == (60, count / 60)


def test_dates_may_have_a_column_of_their_own(folder):
    rows = 'day,time,vehicles\n6/1/2024,="0000",12\n5/31/2024,="2359",6\n6/1/2024,="0001",1.5\n'
    assert demand_from(folder, rows, date="day") == (STEPS, [])


def test_a_unit_that_the_table_contradicts_earns_a_warning(folder):
    assert demand_from(folder, PLAIN.replace("vehicles", "vehicles (veh/min)")) == (STEPS, [])
    assert '"veh/h"' in demand_from(folder, PLAIN.replace("vehicles", "vehicles\n,veh/h"))[1][0]


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (PLAIN, {"duration": 181}, "covers 180 s but the run lasts 181 s"),
        (PLAIN.replace("12", "-12"), {}, 'line 3, column "vehicles": -12 is negative'),
        (PLAIN.replace("12", ""), {}, "line 3.*missing"),
        (PLAIN.replace("12", "NaN"), {}, "line 3.*missing; say gaps"),
        (PLAIN.replace("12", "ca. 12"), {}, "line 3.*not a number"),
        (PLAIN + "07:05,6\n", {}, 'line 5, column "time": a gap: 180 s.*say gaps'),
        (PLAIN.replace(",6", ","), {"gaps": "hold"}, "line 2.*no earlier one can hold"),
        (PLAIN.replace("07:02", "07:01"), {}, "line 4.*same time as on line 3"),
        (PLAIN.replace("1.5", "1,5"), {}, "line 4: 3 cells under a header of 2"),
        (PLAIN, {"value": "vehicle"}, 'did you mean "vehicles"'),
        (PLAIN, {"where": {"time": "08:00"}}, "no row"),
        (with_times(0, 1, 2), {}, "time_unit"),
        (with_times("01/02/2024", "02/02/2024", "03/02/2024"), {}, "day_first"),
        ("time;vehicles\n07:00;1,200\n07:02;7\n", {}, "could mean 1.2 or 1200"),
        ("", {}, "empty"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_place(folder, content, keys, cause):
    with pytest.raises(trm.InputError, match=f"counts.csv.*{cause}|{cause}.*counts.csv"):
        demand_from(folder, content, **keys)
