from datetime import datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trm_stochastic import InputError
from trm_stochastic.common.tables.run_start import Start
from trm_stochastic.common.tables.table import Table
from trm_stochastic.common.tables.timeline import read_timeline
from trm_stochastic.common.tables.times import TimeKeys


def minutes(cells, start=None, day_first=None, **keys):
    cells = cells.split("|") if isinstance(cells, str) else cells
    table = Table(Path("t.csv"), ",", list(range(2, len(cells) + 2)), {"time": cells}, [])
    timeline = read_timeline(table, TimeKeys("time", day_first=day_first, **keys), Start(start))
    return [second / 60 for second in timeline.seconds]


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ("0745|0800|0815", {}),
        ("2345|0000|0015", {}),
        ("2345|2400|15", {"notation": "hhmm"}),
        ("07:45-08:00|08:00 - 08:15|08:15 to 08:30", {}),
        ("11:45-12:00 PM|12:00-12:15 PM|12:15-12:30 PM", {}),
        ("11:45 p.m.|12 AM|12:15am", {}),
        ("31 May 2024 23:45|1-Jun-24 0:00|Sat, June 1st, 2024 12:15 AM", {}),
        ("5/31/2024 2345|6/1/2024 0000|6/1/2024 0015", {}),
        ("45443.98958|45444|45444.0104166667", {"notation": "spreadsheet"}),
        ("0.9895833|0|0.0104167", {"notation": "spreadsheet"}),
        ("0.9895833|1|1.0104167", {"notation": "spreadsheet"}),
        ("202405312345|202406010000|202406010015", {}),
        ("20240531234500|20240531240000|20240601001500", {}),
        ("20240531T2345|20240601T0000|20240601T0015", {}),
        ("240531 23:45|240601 00:00|240601 00:15", {}),
        ("31052024 2345|1062024 0000|1062024 0015", {}),
        ("2024-05-31T23:45+02:00|2024-05-31T24:00+02:00|2024-06-01T00:15+02:00", {}),
        ("71:45:00|72:00:00|72:15:00", {}),
    ],
)
def test_quarter_hours_as_exports_write_them(cells, keys):
    assert minutes(cells, **keys) == [0, 15, 30]


def test_digits_that_step_like_a_clock_are_one():
    assert minutes("730|745|800|815") == [0, 15, 30, 45]


@given(
    st.datetimes(datetime(2001, 1, 1), datetime(2060, 1, 1)),
    st.permutations(range(12)),
    st.sampled_from(["%H:%M", "%I:%M %p", "%d.%m.%Y %H:%M", "%b %d, %Y %I:%M %p", "%Y/%m/%d %H%M"]),
)
def test_rows_in_any_order_keep_their_times(first, order, spelling):
    cells = [(first + timedelta(minutes=40 * row)).strftime(spelling) for row in order]
    assert minutes(cells) == [40 * row for row in order]


def test_clock_times_run_over_several_days_in_either_direction():
    cells = [f"{hour % 24}:00" for hour in range(6, 60)]
    assert minutes(cells) == minutes(cells[::-1])[::-1] == [60 * hour for hour in range(54)]


@pytest.mark.parametrize("start", ["07:15", "2024-05-13 07:15", "2024-05-13T05:15Z"])
def test_start_is_read_on_the_clock_of_the_table(start):
    assert minutes("2024-05-13T07:00+02:00|2024-05-13T07:30+02:00", start) == [-15, 15]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("1000|1015|1030", 'line 2.*time_unit = "hhmm"'),
        ("45443.25|45443.5", 'line 2.*time_unit = "spreadsheet"'),
        ("23:00|01:00|23:10", "line 3.*out of order and may pass midnight"),
        ("07:00|7:75", "line 3.*not a clock time"),
        ("30 Feb 2024 07:00", "line 2.*not a time"),
        ("1/2/2024 7:00|1/3/2024 7:00", "line 3.*day_first"),
    ],
)
def test_a_doubtful_time_is_refused_with_its_line(cells, cause):
    with pytest.raises(InputError, match=cause):
        minutes(cells)
