"""Which row a run begins in: stamps at the end, numbered hours, compact dates and start times."""

from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import trm_stochastic as trm

from support import counts
from support.counts import hourly_rates, load, rows

pytestmark = pytest.mark.usefixtures("folder")

HALF_HOURS = "08:30|09:00|09:30|10:00|10:30"


def stamps_from(first, count, minutes=60, spelling="%Y-%m-%d %H:%M"):
    first = datetime.fromisoformat(first)
    return [(first + timedelta(minutes=minutes * row)).strftime(spelling) for row in range(count)]


@pytest.mark.parametrize(
    "heading", ["Interval End", "end_time", "EndTime", "Hour Ending", "periodending", "bis", "To"]
)
def test_a_heading_says_that_rows_are_stamped_at_their_end(heading):
    scenario = load(rows(HALF_HOURS, f"{heading},cars"), start_time="09:00", time=heading)
    assert (hourly_rates(scenario), scenario.file_warnings) == ([30, 40], [])


@pytest.mark.parametrize("heading", ["time", "Weekend time", "Start", "Sending time", "total time"])
def test_other_headings_stand_for_the_start(heading):
    scenario = load(rows(HALF_HOURS, f"{heading},cars"), start_time="09:00", time=heading)
    assert (hourly_rates(scenario), scenario.file_warnings) == ([20, 30], [])


def test_the_key_comes_before_the_heading_and_a_range_before_the_key():
    ends = rows(HALF_HOURS, "end,cars")
    assert hourly_rates(load(ends, start_time="09:00", time="end", stamps="start")) == [20, 30]
    assert hourly_rates(load(rows(HALF_HOURS), start_time="09:00", stamps="end")) == [30, 40]
    ranges = rows("08:30-09:00|09:00-09:30|09:30-10:00")
    assert hourly_rates(load(ranges, start_time="09:00", stamps="end")) == [20, 30]


@pytest.mark.parametrize(
    ("stamps", "start_time", "rates"),
    [
        ("08:29|08:59|09:29|09:58|10:29", "09:00", [30, 40]),
        ("08:29:59|08:59:59|09:29:59|09:59:59", "08:00", [10, 20]),
        (stamps_from("2023-02-06 00:30", 48, 30), "01:00", [30, 40]),
        ([f"{half // 2}:{half % 2 * 30:02}" for half in range(1, 49)], "23:00", [470, 480]),
        ("2023-02-06 23:30|2023-02-06 24:00|2023-02-07 00:30", "23:30", [20, 30]),
    ],
)
def test_stamps_that_show_themselves_to_be_ends_are_read_so_with_a_warning(
    stamps, start_time, rates
):
    scenario = load(rows(stamps), start_time=start_time)
    assert hourly_rates(scenario) == rates
    assert 'say stamps = "end" to confirm' in scenario.file_warnings[0]
    confirmed = load(rows(stamps), start_time=start_time, stamps="end")
    assert (hourly_rates(confirmed), confirmed.file_warnings) == (rates, [])


@given(
    st.datetimes(datetime(2020, 5, 1), datetime(2020, 8, 1)),
    st.sampled_from([5, 15, 60]),
    st.sets(st.integers(2, 17), max_size=3),
    st.integers(0, 10),
)
def test_a_table_reads_alike_by_its_starts_and_by_its_ends(day, minutes, absent, skipped):
    edges = stamps_from(f"{day:%Y-%m-%d %H}:00", 21, minutes)
    present = [row for row in range(20) if row not in absent]
    demands = []
    for shift, stamps in enumerate(("start", "end")):
        content = rows([edges[row + shift] for row in present])
        duration = f"{minutes * (20 - skipped)} min"
        scenario = load(content, duration, edges[skipped], stamps=stamps, gaps="zero")
        demands.append(scenario.roads[0].entry.demand)
    assert demands[0] == demands[1]


def test_an_uneven_row_that_is_stamped_at_its_end_covers_the_time_since_the_one_before():
    demand = load(rows("09:10|09:20|09:45|10:00"), stamps="end", start="09:10", duration="50 min")
    assert demand.roads[0].entry.demand.starts == (0, 600, 2100)
    assert demand.roads[0].entry.demand.end == 3000


def test_plain_numbers_may_be_ends_too():
    scenario = load(rows("30|60|90", "end,cars"), time="end", time_unit="min", start=30)
    assert hourly_rates(scenario) == [20, 30]


@pytest.mark.parametrize(
    ("hours", "rate", "is_sure"),
    [
        (range(1, 25), 60, True),
        (range(24), 60, True),
        (range(1, 13), 60, False),
        (range(4, 9), 20, False),
    ],
)
def test_hours_are_numbered_from_0_or_from_1(hours, rate, is_sure):
    scenario = load(rows(hours), start_time="05:00", time_unit="h")
    assert hourly_rates(scenario) == [rate]
    assert (not scenario.file_warnings) == is_sure


def test_hours_may_be_ranges_and_may_run_over_several_days():
    assert hourly_rates(load(rows("4-5|5-6|6-7"), start_time="05:00")) == [20]
    two_days = rows([*range(1, 25)] * 2)
    assert hourly_rates(load(two_days, "2 h", "23:00", time_unit="h")) == [240, 250]


@pytest.mark.parametrize(
    "days",
    [
        ("230227", "230228"),
        ("20230227", "20230228"),
        ("27022023", "28022023"),
        ("2272023", "2282023"),
        ("270223", "280223"),
        ("44984", "44985.0"),
    ],
)
def test_compact_dates_stand_beside_numbered_hours(days):
    content = rows([f"{day},{hour:02}" for day in days for hour in range(1, 25)], "day,time,cars")
    scenario = load(content, "2 h", "2023-02-27 23:00", date="day", time_unit="h")
    assert (hourly_rates(scenario), scenario.file_warnings) == ([240, 250], [])


def test_compact_dates_that_can_be_read_in_two_ways_are_refused():
    content = rows("010323,23:00|020323,00:00", "day,time,cars")
    with pytest.raises(trm.InputError, match=r"line 3.*day_first"):
        load(content, date="day")
    assert hourly_rates(load(content, "2 h", date="day", day_first=True)) == [10, 20]


def test_one_day_that_can_be_read_in_two_ways_is_printed_in_both():
    (table,) = trm.check(load(rows("03/04/2023 07:00|03/04/2023 08:00"))).tables
    assert "2023-04-03 07:00" in table.entered
    assert "2023-03-04 07:00" in table.entered


@pytest.mark.parametrize(
    ("start_time", "rate"),
    [("22:00", 30), ("03:00", 80), ("27:00", 80), ("51:00:00", 320), ("2023-02-07 21:00", 260)],
)
def test_a_start_time_names_a_row_of_a_table_that_begins_in_the_evening(start_time, rate):
    content = rows(stamps_from("2023-02-06 20:00", 40))
    assert hourly_rates(load(content, start_time=start_time)) == [rate]


def test_a_start_time_shortly_before_the_rows_is_not_taken_for_the_next_day():
    content = rows(stamps_from("2023-02-06 06:00", 40))
    with pytest.raises(trm.InputError) as refusal:
        load(content, start_time="05:00")
    for part in ("start_time", "begin at 2023-02-06 06:00", 'stamps = "end"'):
        assert part in str(refusal.value)
    assert 'start = "2023-02-07 05:00"' in str(refusal.value)
    assert hourly_rates(load(content, start_time="05:00", start="2023-02-07 05:00")) == [240]
    assert hourly_rates(load(content, start_time="05:00", stamps="end")) == [10]


@pytest.mark.parametrize(
    ("stamps", "keys"),
    [(HALF_HOURS, {}), (range(1, 11), {"time_unit": "h"}), ("510|540|570", {"time_unit": "min"})],
)
def test_a_start_time_outside_the_rows_is_refused(stamps, keys):
    with pytest.raises(trm.InputError, match=r'start_time "14:00" lies outside the rows of counts'):
        load(rows(stamps), start_time="14:00", **keys)


def test_minutes_count_from_midnight_or_from_the_start_of_the_run():
    assert hourly_rates(load(rows("510|540|570"), start_time="09:00", time_unit="min")) == [20, 30]
    assert hourly_rates(load(rows("0|30|60"), start_time="09:00", time_unit="min")) == [10, 20]
    day = rows(range(0, 1440, 60))
    with pytest.raises(trm.InputError, match="say start = 540 or start = 0"):
        load(day, start_time="09:00", time_unit="min")
    assert hourly_rates(load(day, start_time="09:00", time_unit="min", start=540)) == [100]


def test_a_table_that_repeats_comes_round_to_the_rows_before_the_start():
    scenario = load(rows("00:00|08:00|16:00"), "40 h", "12:00", after="repeat")
    steps = scenario.roads[0].entry.demand.steps(scenario.duration)
    changes = [(start / 3600, round(3600 * rate)) for start, rate in steps]
    assert changes == [(0, 20), (4, 30), (12, 10), (20, 20), (24, 20), (28, 30), (36, 10)]


def test_tables_that_are_entered_on_different_days_earn_a_warning(folder):
    (folder / "ramp.csv").write_text(rows(stamps_from("2023-02-07 06:00", 4)))
    table = {"file": "ramp.csv", "time": "time", "value": "cars", "unit": "veh/h"}
    ramp = {"on_ramp": [{"name": "in", "road": "main", "at": "200 m", "demand": table}]}
    content = rows(stamps_from("2023-02-06 06:00", 30))
    (warning,) = load(content, "1 h", "07:00", ramp).file_warnings
    assert "2023-02-06 07:00" in warning
    assert "2023-02-07 07:00" in warning
    assert not load(content, "1 h", "2023-02-07 07:00", ramp).file_warnings


@pytest.mark.parametrize(("start_time", "seconds"), [("06:30", [2400, 5400]), ("07:30", [1800])])
def test_a_run_may_begin_before_the_first_arrival_of_a_log_that_covers_days(
    folder, start_time, seconds
):
    (folder / "cars.csv").write_text("at\n2023-02-06 07:10\n2023-02-06 08:00\n2023-02-07 07:40")
    road = counts.ROAD | {"entry": {"times": {"file": "cars.csv", "time": "at"}}}
    scenario = trm.loads(counts.scenario_text(0, "2 h", start_time, road=[road]))
    assert scenario.roads[0].entry.times.before(7200) == seconds
    assert trm.check(scenario).tables[0].vehicles == len(seconds)


@pytest.mark.parametrize(
    ("start_time", "start", "end", "hours"),
    [
        ("00:00", "29:00", "30:30", (29, 30.5)),
        ("06:00", "29:00:00", "06:00", (23, 24)),
        ("06:00", "24:00", "54:00:00", (18, 48)),
        ("25:00", "01:30", "26:00", (0.5, 1)),
    ],
)
def test_a_clock_time_past_24_hours_names_its_day(start_time, start, end, hours):
    closure = {"road": "main", "at": "200 m", "factor": 0, "start": start, "end": end}
    scenario = trm.loads(counts.scenario_text(0, "60 h", start_time, restriction=[closure]))
    assert (scenario.restrictions[0].start / 3600, scenario.restrictions[0].end / 3600) == hours


def test_midnight_at_the_end_of_a_day_may_keep_the_date_of_that_day():
    day = [f"{site},06.02.2023,{hour % 24}:00" for site in "AB" for hour in range(1, 25)]
    scenario = load(rows(day, "site,day,time,cars"), "2 h", "22:00", date="day", duplicates="sum")
    assert hourly_rates(scenario) == [230 + 470, 240 + 480]


def test_a_night_count_under_the_date_of_its_evening_is_no_gap():
    night = rows([f"06.02.2023 {hour}:00" for hour in (22, 23, 0, 1, 2)])
    scenario = load(night, "3 h", "23:00")
    assert hourly_rates(scenario) == [20, 30, 40]
    assert "line 5" in scenario.file_warnings[0]


def test_a_start_that_misses_the_first_day_by_some_hours_earns_a_warning():
    content = rows(stamps_from("2023-02-06 14:00", 40))
    assert "begins at 2023-02-07 07:00" in load(content, start_time="07:00").file_warnings[0]
    assert not load(content, start_time="01:00").file_warnings
    assert not load(content, start_time="2023-02-07 07:00").file_warnings
