"""The nights on which clocks change. `zoneinfo` writes the stamps, from evenly spaced instants."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import trm_stochastic as trm

from support.counts import hourly_rates, load, rows

pytestmark = pytest.mark.usefixtures("folder")

NIGHTS = [
    ("Europe/Berlin", "2022-03-27"),
    ("Europe/Berlin", "2022-10-30"),
    ("Europe/London", "2023-03-26"),
    ("Europe/London", "2023-10-29"),
    ("Europe/Athens", "2021-10-31"),
    ("America/Chicago", "2024-03-10"),
    ("America/Chicago", "2024-11-03"),
    ("Australia/Melbourne", "2023-04-02"),
    ("Australia/Melbourne", "2023-10-01"),
]
SPRING, AUTUMN = NIGHTS[:2]


def moments(zone, day, minutes=60, hours=10):
    """From 22:00 on the evening before."""
    first = (datetime.fromisoformat(day) - timedelta(hours=2)).replace(tzinfo=ZoneInfo(zone))
    steps = (timedelta(minutes=minute) for minute in range(0, 60 * hours + 1, minutes))
    return [(first.astimezone(UTC) + step).astimezone(ZoneInfo(zone)) for step in steps]


def local(moment):
    return f"{moment:%Y-%m-%d %H:%M}"


@given(
    st.sampled_from(NIGHTS),
    st.sampled_from([15, 60]),
    st.sampled_from(["start", "end"]),
    st.sampled_from(["offsets", "local", "zone", "UTC"]),
    st.sampled_from(["in order", "reversed", "sorted"]),
    st.integers(0, 9),
)
def test_every_row_keeps_its_place_and_the_run_starts_on_the_local_clock(
    night, minutes, stamps, spelling, order, hour
):
    edges = moments(*night, minutes)
    spell = {"offsets": datetime.isoformat, "UTC": lambda each: each.astimezone(UTC).isoformat()}
    stamped = map(spell.get(spelling, local), edges[1:] if stamps == "end" else edges[:-1])
    header, *lines = rows(list(stamped)).split("\n")
    if order == "sorted":
        lines.sort(key=lambda line: line.partition(",")[0])
    content = "\n".join([header, *(lines[::-1] if order == "reversed" else lines)])
    keys = {"time_zone": night[0]} if spelling in ("zone", "UTC") else {}
    first = hour * 60 // minutes
    if (minutes, stamps, spelling) == (60, "end", "local"):
        # Such rows show that an hour is repeated, but not whether it ends or begins at the stamp.
        assume(edges[0].utcoffset() < edges[-1].utcoffset() or not 0 <= edges[first].hour <= 3)
    arguments = content, f"{10 - hour} h", f"{edges[first]:%H:%M}"
    if list(map(local, edges)).count(local(edges[first])) > 1:
        with pytest.raises(trm.InputError, match="comes twice"):
            load(*arguments, stamps=stamps, **keys)
    else:
        rates = hourly_rates(load(*arguments, stamps=stamps, **keys))
        assert rates == [10 * row for row in range(first + 1, len(edges))]


def test_the_advice_for_a_start_that_comes_twice_picks_either_pass():
    content = rows([each.isoformat() for each in moments(*AUTUMN)])
    starts = "2022-10-30 02:00+02:00", "2022-10-30 02:00+01:00"
    with pytest.raises(trm.InputError) as refusal:
        load(content, start_time="02:00")
    assert str(refusal.value).endswith('say start = "{}" or start = "{}"'.format(*starts))
    assert [hourly_rates(load(content, start=start)) for start in starts] == [[50], [60]]


def test_a_start_in_the_hour_that_is_skipped_is_refused():
    with pytest.raises(trm.InputError, match=r'"02:30" is skipped in counts\.csv'):
        load(rows(map(local, moments(*SPRING, 15))), start_time="02:30")


@pytest.mark.parametrize("night", [SPRING, AUTUMN])
@pytest.mark.parametrize("keys", [{}, {"gaps": "zero", "duplicates": "sum"}])
def test_a_change_that_only_the_rows_show_is_named_if_the_run_meets_it(night, keys):
    content = rows(map(local, moments(*night)))
    scenario = load(content, "8 h", **keys)
    assert hourly_rates(scenario) == list(range(10, 90, 10))
    assert "time_zone" in scenario.file_warnings[0]
    assert "the clocks go" in trm.check(scenario).tables[0].summary
    assert not load(content, "8 h", time_zone=night[0]).file_warnings
    assert not load(content, "1 h", "05:00").file_warnings


def test_an_hour_that_is_missing_on_another_night_or_on_a_steady_clock_is_a_gap():
    content = rows(map(local, moments(*SPRING)))
    with pytest.raises(trm.InputError, match="a gap"):
        load(content, "8 h", time_zone="UTC")
    with pytest.raises(trm.InputError, match="a gap"):
        load(content.replace("2022", "2023"), "8 h")


def test_one_row_that_is_repeated_on_such_a_night_is_no_change():
    stamps = [local(each) for each in moments("UTC", AUTUMN[1], 15)]
    with pytest.raises(trm.InputError, match="the same time"):
        load(rows(sorted([*stamps, "2022-10-30 02:15"])))


def test_rows_that_pad_the_skipped_hour_are_left_out_unless_they_count_traffic():
    content = "time,cars\n" + "".join(f"2022-03-27 0{hour}:00,{{}}\n" for hour in range(5))
    assert hourly_rates(load(content.format(1, 2, "", 3, 4), "4 h")) == [1, 2, 3, 4]
    zone = {"time_zone": "Europe/Berlin"}
    assert hourly_rates(load(content.format(1, 2, 0, 3, 4), "4 h", **zone)) == [1, 2, 3, 4]
    with pytest.raises(trm.InputError, match=r'line 4.*time_zone = "UTC"'):
        load(content.format(1, 2, 9, 3, 4), "4 h", **zone)


def test_numbered_hours_and_several_lanes_pass_through_the_autumn_night():
    hours = [1, 2, 3, 3, *range(4, 25)]
    lines = [f"221030,{hour},{lane},{row}" for row, hour in enumerate(hours) for lane in "ab"]
    content = "\n".join(["day,time,lane,cars", *lines])
    keys = {"date": "day", "time_unit": "h", "duplicates": "sum", "time_zone": "Europe/Berlin"}
    scenario = load(content, "25 h", "2022-10-30 00:00", **keys)
    assert hourly_rates(scenario) == list(range(0, 50, 2))


@pytest.mark.parametrize(("night", "hours"), [(SPRING, (1, 3)), (AUTUMN, (1, 5))])
def test_the_clock_times_of_the_scenario_follow_the_clock_of_its_table(night, hours):
    content = rows([each.isoformat() for each in moments(*night)])
    closure = {"road": "main", "at": "200 m", "factor": 0, "start": "01:00", "end": "04:00"}
    (restriction,) = load(content, "6 h", "00:00", {"restriction": [closure]}).restrictions
    assert (restriction.start / 3600, restriction.end / 3600) == hours
    with pytest.raises(trm.InputError, match=r'restriction.*end: "02:30".*time since the start'):
        load(content, "6 h", "00:00", {"restriction": [closure | {"end": "02:30"}]})


def test_a_misspelt_zone_is_named():
    with pytest.raises(trm.InputError, match=r'time_zone.*did you mean "Europe/Berlin"'):
        load(rows("07:00|08:00"), time_zone="Europe/Berlim")
