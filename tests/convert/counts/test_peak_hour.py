import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trm_stochastic as trm

from support.turning_counts import NAMES, PEAK, USUAL, clock, imported, notes_of, plain_rows


def arrivals(junction, name, until):
    flow = next(flow for flow in junction.scenario.flows if flow.name == name)
    return pytest.approx(flow.demand.integral(until))


def test_the_peak_hour_spans_no_break_and_keeps_its_quarters():
    junction = imported(plain_rows())
    busiest = sum(USUAL.values()) + 12 * 7
    assert junction.peak_hour_factor == pytest.approx(sum(PEAK.values()) / (4 * busiest))
    assert (junction.scenario.duration, junction.scenario.warm_up) == (3600, 0)
    assert [arrivals(junction, "NBL", 900 * n) for n in (1, 2, 3, 4)] == [16, 33, 52, 70]
    assert '--start "08:00"' in notes_of(junction)


@settings(max_examples=25)
@given(
    step=st.sampled_from([5, 15, 30, 60]),
    counts=st.lists(st.integers(1, 60) | st.none(), min_size=14, max_size=40),
)
def test_no_whole_hour_is_busier_than_the_peak(step, counts):
    counts, size = [1] * 12 + counts, 60 // step
    rows = [
        [f"2024-05-{14 + n * step // 1440} {clock(n * step % 1440)}", count, 1]
        for n, count in enumerate(counts)
        if count
    ]
    junction = imported([["time", "NBT", "EBT"], *rows])
    hours = (counts[first : first + size] for first in range(len(counts) - size + 1))
    assert junction.volumes == {"NBT": max(sum(h) for h in hours if None not in h), "EBT": size}
    assert arrivals(junction, "NBT", 3600) == junction.volumes["NBT"]
    assert (junction.peak_hour_factor is None) == (step > 15)


@pytest.mark.parametrize("start", ["07:15", "7:15 am", "0715"])
def test_a_start_takes_the_place_of_the_peak(start):
    assert imported(plain_rows(), start=start).volumes["NBL"] == 4 * 12 + 3


@pytest.mark.parametrize(("start", "nearest"), [("08:30", "08:00"), ("07:20", "07:15")])
def test_a_start_needs_a_whole_hour_of_rows(start, nearest):
    with pytest.raises(trm.InputError, match=f'the nearest hour is --start "{nearest}"'):
        imported(plain_rows(), start=start)


def test_a_warm_up_takes_the_counts_before_the_hour():
    junction = imported(plain_rows(), warm_up="20 min")
    assert (junction.scenario.duration, junction.scenario.warm_up) == (4800, 1200)
    assert arrivals(junction, "NBL", 1200) == 21 / 3 + 12
    assert arrivals(junction, "NBL", 4800) == 19 + PEAK["NBL"]
    first = imported(plain_rows(), warm_up="15 min", start="07:00")
    assert arrivals(first, "NBL", 900) == 12
    assert "the warm-up has no counts" in notes_of(first)


@pytest.mark.parametrize("mark", ["*", "-", "", "n/a", 0])
def test_a_leg_that_does_not_exist_has_no_roads(mark):
    rows, absent = plain_rows(), ["NBT", "SBL", "SBT", "SBR", "EBL", "WBR"]
    for row in rows[1:]:
        row[1:] = [mark if name in absent else n for name, n in zip(NAMES, row[1:], strict=True)]
    junction = imported(rows)
    assert junction.volumes == {name: PEAK[name] for name in NAMES if name not in absent}
    assert not any("north" in road.name for road in junction.scenario.roads)


def test_a_missing_count_is_never_zero_unless_the_user_says_so():
    rows = plain_rows()
    rows[2][1] = "*"
    assert "a busier hour may be hidden (1): 07:15" in notes_of(imported(rows))
    rows[12][1] = ""
    assert imported(rows, gaps="zero").volumes["NBL"] == PEAK["NBL"] - 17


def test_dates_that_can_be_read_both_ways_lie_close_together():
    rows = [
        ["Date", "Time", "NBT", "EBT"],
        ["01/03/2024", "8:00", 5, 5],
        ["02/03/2024", "8:00", 9, 9],
    ]
    junction = imported(rows)
    assert junction.start == "2024-03-02 08:00"
    assert "lies on 1 March 2024 (or else say --month-first)" in notes_of(junction)
    assert imported(rows, day_first=False).start == "2024-02-03 08:00"
